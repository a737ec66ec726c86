"""``mmr2 report``."""

from pathlib import Path

import click

from mmr2.cli import options
from mmr2.cli.help import Command
from mmr2.cli.terminal import Terminal


@click.command("report", cls=Command, example="results --trait height")
@click.argument("folder", type=click.Path(path_type=Path))
@options.repeatable("--trait", "NAME", "Draw only this trait's page, with every figure. Repeatable.")
@options.quiet
def report(*, folder: Path, trait: tuple[str, ...], quiet: bool) -> None:
    """Draw a result folder's pages and figures again.

    It needs no input file, fits nothing and changes no table.
    """
    from mmr2.report.redraw import redraw

    terminal = Terminal(quiet)
    with terminal.working():
        pages = redraw(folder, trait)
    for page in pages:
        terminal.say(f"Wrote {page}")
