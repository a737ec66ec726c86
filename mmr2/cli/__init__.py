"""The ``mmr2`` command: each module turns its options into library calls."""

import errno
import sys
from importlib import import_module
from typing import Any

import click

from mmr2._version import __version__
from mmr2.cli.code_pages import legible
from mmr2.cli.signals import exiting_on_signals
from mmr2.errors import InputError

# In the order of --help, each with the module of ``commands`` that has a function of its name.
_COMMANDS = {
    "demo": "demo",
    **dict.fromkeys(("analyze", "compare", "scan"), "association"),
    "report": "report",
    "predict": "predict",
    "trial": "trial",
    "inspect": "inspect",
    **dict.fromkeys(("kinship", "pca", "ancestry"), "population"),
    **{name: name for name in ("simulate", "score", "risk", "heritability")},
}


class _Refusal(click.ClickException):
    exit_code = 2

    def format_message(self) -> str:
        return legible(self.message, sys.stderr)


class _Commands(click.Group):
    def main(self, *args: Any, **settings: Any) -> Any:
        # On Windows click would expand every argument, also a pattern for columns or IDs.
        settings["windows_expand_args"] = False
        with exiting_on_signals():
            return super().main(*args, **settings)

    def get_help(self, ctx: click.Context) -> str:
        return legible(super().get_help(ctx), sys.stdout)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        module = _COMMANDS.get(cmd_name)
        return None if module is None else getattr(import_module(f"mmr2.cli.commands.{module}"), cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _Refusal(str(error)) from None
        except MemoryError:
            raise _Refusal("Out of memory. Use fewer individuals, traits or --threads.") from None
        except BrokenPipeError:
            raise
        except OSError as error:
            raise _Refusal(_describe(error)) from None


def _describe(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"The disk is full or over its limit, so {error.filename or 'a file'} could not be written. "
            "Finished files and blocks are kept: free some space, then repeat the command "
            "(a scan continues with --resume)."
        )
    return f"{error.filename}: {error.strerror}." if error.filename else str(error)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="mmr2")
def main() -> None:
    """Mixed-model R², the overlap of structure and kinship, and exact marker scans.

    Start with `mmr2 demo`. Exit status: 0 done, 1 some traits failed, 2 bad input or usage.
    """
