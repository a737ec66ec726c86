"""Options that several commands share. Each has the name of its Python argument."""

from collections.abc import Callable, Collection
from dataclasses import Field, fields
from inspect import signature
from pathlib import Path
from typing import Any, Literal, get_args

import click
from click.core import ParameterSource

from mmr2.declared import Options, flag
from mmr2.errors import InputError
from mmr2.heritability.options import HeritabilityOptions
from mmr2.study.options import StudyOptions

Decorator = Callable[[Any], Any]


def combine(*decorators: Decorator) -> Decorator:
    """One decorator that adds the options in the order given."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def heading(title: str, *decorators: Decorator) -> Decorator:
    """The same, with the options under ``title`` in the help."""

    def apply(command: Any) -> Any:
        before = len(getattr(command, "__click_params__", ()))
        for option in combine(*decorators)(command).__click_params__[before:]:
            option.heading = title
        return command

    return apply


def declared(kind: type[Options], names: str = "", **settings: Any) -> Decorator:
    """The flags of an options class, or those ``names`` only. ``settings`` override the declaration."""
    by_name = {each.name: each for each in fields(kind)}
    return combine(*(_flag_of(by_name[name], settings) for name in names.split() or by_name))


def _flag_of(field: "Field[Any]", overrides: dict[str, Any]) -> Decorator:
    name, rules, kinds = flag(field.name), field.metadata, get_args(field.type) or (field.type,)
    settings = {"default": field.default, "help": rules["help"], "metavar": rules["metavar"]} | overrides
    if isinstance(field.default, tuple):
        del settings["default"]
        settings |= {"multiple": True, "help": settings["help"] + " Repeatable."}
    elif bool in kinds:
        settings["is_flag"] = True
        name += "" if settings["default"] is False else f"/--no-{name[2:]}"
    elif rules["choices"]:
        settings["type"] = click.Choice(rules["choices"])
    elif Literal["auto"] in kinds:
        settings["type"] = CountOrAuto()
    else:
        settings["type"] = next((kind for kind in (str, int, float) if kind in kinds), str)
        settings["metavar"] = settings["metavar"] or "N"
    return click.option(name, **settings)


def number(flag: str, metavar: str, help: str, **settings: Any) -> Decorator:
    return click.option(flag, type=float, metavar=metavar, help=help, **settings)


def repeatable(flag: str, metavar: str, help: str, **settings: Any) -> Decorator:
    return click.option(flag, multiple=True, metavar=metavar, help=help, **settings)


def accepted_by(function: Callable[..., object], arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name in signature(function).parameters}


def is_given(name: str) -> bool:
    """Whether the option was set, by its flag or in --config."""
    source = click.get_current_context().get_parameter_source(name)
    return source in (ParameterSource.COMMANDLINE, ParameterSource.DEFAULT_MAP)


def refuse_given(names: Collection[str], why: str) -> None:
    """Refuse an option that would otherwise be ignored in silence."""
    for option in click.get_current_context().command.params:
        if option.name in names and is_given(str(option.name)):
            raise InputError(f"{option.opts[0]} {why}. Leave it out.")


class CountOrAuto(click.ParamType):  # type: ignore[type-arg]
    name = "N|auto"

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int | str:
        if str(value).lower() == "auto":
            return "auto"
        try:
            return int(value)
        except ValueError:
            self.fail(f"{value!r} is neither a whole number nor 'auto'.", param, ctx)


def out(default: str = "results") -> Decorator:
    return click.option(
        "--out", type=click.Path(path_type=Path), default=default, metavar="DIR", help="Output folder."
    )


overwrite = click.option("--overwrite", is_flag=True, help="Replace an earlier result in --out.")
quiet = click.option("--quiet", is_flag=True, help="Print errors only.")
report = click.option(
    "--report/--no-report", default=True, help="Write figures and report.html, or tables only."
)
threads = click.option(
    "--threads", type=click.IntRange(1), metavar="N", help="Threads; by default one per core allowed."
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run blocks of markers on this dask cluster.")
trait = repeatable("--trait", "NAME", "A trait to analyse; by default all. Repeatable.")
seed = declared(StudyOptions, "seed")
marker_filters = declared(StudyOptions, "maf max_missing")
covariate_columns = declared(StudyOptions, "covariate factor")
case_status = declared(HeritabilityOptions, "case control")


def running(*more: Decorator, default_out: str = "results") -> Decorator:
    return heading("Output and running", out(default_out), overwrite, report, quiet, threads, *more)
