"""Options that several commands share. Each has the name of its Python argument."""

from collections.abc import Callable, Collection
from inspect import signature
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from mmr2.errors import InputError

Decorator = Callable[[Any], Any]


def combine(*decorators: Decorator) -> Decorator:
    """One decorator that adds the options in the order given."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def number(flag: str, metavar: str, help: str, **settings: Any) -> Decorator:
    return click.option(flag, type=float, metavar=metavar, help=help, **settings)


def repeatable(flag: str, metavar: str, help: str, **settings: Any) -> Decorator:
    return click.option(flag, multiple=True, metavar=metavar, help=help, **settings)


def accepted_by(function: Callable[..., object], arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name in signature(function).parameters}


def is_given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def refuse_given(names: Collection[str], why: str) -> None:
    """Refuse an option that would otherwise be ignored in silence."""
    for option in click.get_current_context().command.params:
        if option.name in names and is_given(str(option.name)):
            raise InputError(f"{option.opts[0]} {why}. Leave it out.")


class CountOrAuto(click.ParamType):  # type: ignore[type-arg]
    name = "N|auto"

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
seed = click.option("--seed", type=click.IntRange(0), default=0, help="Seed for everything random.")
threads = click.option(
    "--threads", type=click.IntRange(1), metavar="N", help="Threads; by default one per core."
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run blocks of markers on this dask cluster.")
trait = click.option(
    "--trait", multiple=True, metavar="NAME", help="A trait to analyse; repeatable. By default all."
)
maf = click.option("--maf", type=float, default=0.05, help="Lowest minor allele frequency of a marker.")
max_missing = click.option(
    "--max-missing", type=float, default=0.2, help="Highest share of missing calls of a marker."
)

covariate_columns = combine(
    repeatable("--covariate", "COLUMN", "A column to use as a covariate; repeatable."),
    repeatable("--factor", "COLUMN", "The same, categorical even if it holds numbers."),
)
case_status = combine(
    click.option("--case", metavar="VALUE", help="The value of a case; by default detected."),
    click.option("--control", metavar="VALUE", help="The value of a control; by default the other one."),
)
output = combine(out(), overwrite, report, quiet)
marker_filters = combine(maf, max_missing)
