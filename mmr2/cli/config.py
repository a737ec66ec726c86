"""``--config``: options from a TOML file, and the file that repeats a run."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mmr2.cli.arguments import expanded
from mmr2.cli.options import CountOrAuto, is_given
from mmr2.declared import as_typed
from mmr2.errors import InputError
from mmr2.wording import listed

if TYPE_CHECKING:
    from mmr2.report.files.folder import ResultFolder

_NOT_IN_FILES = ("config", "help_all")
# They say where and how a run goes, and change nothing in its tables.
_NOT_REPEATED = ("out", "overwrite", "resume", "quiet", "threads", "scheduler")


class _Decimal(str):
    """A number as it was written, so that a trait named 1.10 keeps its zero."""


def load(ctx: click.Context, _option: click.Parameter, given: str | None) -> None:
    """Make the file's values the defaults, so that flags override them."""
    if given is None or ctx.resilient_parsing:
        return
    options = {key: each for each in ctx.command.params for key in _keys(each)}
    values: dict[str, Any] = {}
    for key, value in _parsed(path := Path(given)).items():
        if isinstance(value, dict):
            raise InputError(
                f"{path}: [{key}] is a table. Write each option on a line of its own, as maf = 0.05."
            )
        if (option := options.get(key.replace("_", "-"))) is None:
            raise InputError(f"{path}: {_unknown(key, options, ctx)}")
        if option.name in values:
            raise InputError(f"{path} sets {key!r} twice, under two spellings. Keep one.")
        try:
            if (checked := _checked(option, value, path.parent, ctx)) != []:
                values[str(option.name)] = checked
        except click.BadParameter as error:
            raise InputError(f"{path}: {key}: {error.message}") from None
    ctx.default_map = values


def _keys(option: click.Parameter) -> list[str]:
    names = [*option.opts, str(option.name)] * (option.name not in _NOT_IN_FILES)
    return [name.lstrip("-").replace("_", "-") for name in names]


def _parsed(path: Path) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(path.read_bytes().decode("utf-8-sig"), parse_float=_Decimal)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text, which TOML must be. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not TOML: {error}. Write lines such as pheno = 'traits.csv' and loco = true. Text "
            "needs quotes, and a path with backslashes single ones."
        ) from None


def _unknown(key: str, options: Mapping[str, click.Parameter], ctx: click.Context) -> str:
    spelt, text = key.lower().replace("_", "-").lstrip("-"), f"mmr2 {ctx.command.name} has no option {key!r}."
    if (positive := spelt.removeprefix("no-")) != spelt and positive in options:
        return f"{text} Write {positive} = false."
    root = ctx.find_root()
    if isinstance(group := root.command, click.Group) and spelt not in options:
        commands = filter(None, (group.get_command(root, name) for name in group.list_commands(root)))
        if owners := [each.name for each in commands if any(spelt in _keys(own) for own in each.params)]:
            text += f" It belongs to {listed(owners)}."
    return f"{text} The nearest is {difflib.get_close_matches(spelt, options, n=1, cutoff=0)[0]!r}."


def _metavar(option: click.Parameter) -> str:
    return option.metavar or (str(option.name).upper() if isinstance(option, click.Argument) else "")


def _checked(option: click.Parameter, value: object, folder: Path, ctx: click.Context) -> Any:
    """The value as the command line would give it, with its paths as seen from the working directory."""
    from mmr2.report.files.config import moved, names_paths

    several, metavar = option.multiple or option.nargs != 1, _metavar(option)
    if isinstance(value, list) and not several:
        raise click.BadParameter("it takes one value, not a list.")
    kinds, wanted = _kinds(option, is_path=names_paths(metavar))
    result: list[Any] = []
    for each in value if isinstance(value, list) else [value]:
        if type(each) not in kinds:
            shown = repr(each) if type(each) is str else str(each).lower()
            raise click.BadParameter(f"it takes {wanted}, not {shown}.")
        if isinstance(each, bool):
            return each
        text = moved(str(option.name), metavar, str(each), folder, Path())
        option.type.convert(text, option, ctx)
        result += expanded(option, text)
    return result if several else result[0]


def _kinds(option: click.Parameter, *, is_path: bool) -> tuple[tuple[type, ...], str]:
    if isinstance(option.type, click.types.BoolParamType):
        return (bool,), "true or false, without quotes"
    if isinstance(option.type, click.types.IntParamType):
        return (int,), "a whole number, without quotes"
    if isinstance(option.type, click.types.FloatParamType):
        return (int, _Decimal), "a number, without quotes"
    if isinstance(option.type, CountOrAuto):
        return (int, str), "a whole number or 'auto'"
    return ((str,), "a path in quotes") if is_path else ((str, int, _Decimal), "text in quotes")


def check_room(out: Path | None) -> None:
    """Refuse before the work, and not after it, if the user has a file of that name in ``out``."""
    if out is not None:
        from mmr2.report.files.config import CONFIG_FILE
        from mmr2.report.files.folder import ResultFolder

        ResultFolder(out, overwrite=True, expected=[CONFIG_FILE])


def write(folder: "ResultFolder", name: str | None = None) -> None:
    """End a result with the file that repeats the command which is running."""
    from mmr2.report.files.config import CONFIG_FILE, config_text

    ctx = click.get_current_context()
    values = {
        option: as_typed(ctx.params[option.name])
        for option in ctx.command.params
        if option.name in ctx.params and option.name not in _NOT_REPEATED
    }
    present = {str(option.name): value for option, value in values.items() if value not in (None, [])}
    text = config_text(
        str(ctx.command.name),
        folder.path,
        given={name: value for name, value in present.items() if is_given(name)},
        metavars={str(option.name): _metavar(option) for option in values},
        defaults={name: value for name, value in present.items() if not is_given(name)},
    )
    folder.write_bytes(name or CONFIG_FILE, text)
    folder.finish()
