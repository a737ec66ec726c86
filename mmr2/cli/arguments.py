"""Lists and patterns on the command line, read alike whether or not a shell has expanded them."""

import glob
import os
from collections.abc import Iterator, Sequence

import click

from mmr2.wording import listed

# Its reader expands patterns itself, as it knows which files are indexes or parts of one set.
_EXPANDS_ITSELF = "geno"


def spelt_out(arguments: Sequence[str], parameters: Sequence[click.Parameter]) -> list[str]:
    """The arguments with patterns expanded, and ``--geno a b`` as ``--geno a --geno b``."""
    result: list[str] = []
    for option, text in _with_options(arguments, parameters):
        if option is None:
            result += [text] if text.startswith("-") else _files(text)
        else:
            result += [part for value in expanded(option, text) for part in (option.opts[0], value)]
    return result


def _with_options(
    arguments: Sequence[str], parameters: Sequence[click.Parameter]
) -> Iterator[tuple[click.Option | None, str]]:
    """Each value with its option; flags and positional arguments with None."""
    options = [each for each in parameters if isinstance(each, click.Option)]
    by_flag = {flag: each for each in options if not each.is_flag for flag in each.opts}
    takes_lists = len(options) == len(parameters)  # a positional argument could not be told from a value
    rest, option = iter(arguments), None
    for argument in rest:
        flag, joined, value = argument.partition("=")
        if argument == "--":
            yield from ((None, each) for each in (argument, *rest))
        elif flag in by_flag:
            option, given = by_flag[flag], value if joined else next(rest, None)
            yield (None, argument) if given is None else (option, given)
        else:
            continues = takes_lists and option is not None and option.multiple
            option = option if continues and not argument.startswith("-") else None
            yield option, argument


def expanded(option: click.Parameter, text: str) -> list[str]:
    """The files that a value stands for; anything else as it is."""
    if option.metavar == "DIR" or option.name == _EXPANDS_ITSELF:
        return [_with_home(text)]
    if not (option.metavar or "").startswith("FILE"):
        return [text]
    found = _files(text)
    if len(found) > 1 and not option.multiple:
        raise click.BadParameter(f"it takes one file, but {text} matches {listed(found)}.", param=option)
    return found


def _files(pattern: str) -> list[str]:
    path = _with_home(pattern)
    return [path] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True)) or [path]  # noqa: PTH207


def _with_home(path: str) -> str:
    return os.path.expanduser(os.path.expandvars(path) if os.name == "nt" else path)  # noqa: PTH111
