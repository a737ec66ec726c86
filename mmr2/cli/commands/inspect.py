"""``mmr2 inspect``."""

from typing import Any

import click

from mmr2.cli import input_options
from mmr2.cli.help import Command
from mmr2.cli.terminal import Terminal


@click.command("inspect", cls=Command, example="traits.csv", everyday="kind map id_column sheet")
@click.argument("file")
@click.option(
    "--as",
    "kind",
    type=click.Choice(["pheno", "covariates", "q", "p", "kinship", "geno", "map"]),
    help="The input to read it as; by default detected.",
)
@input_options.inputs("map")
@input_options.reading()
def inspect(file: str, kind: str | None, map: str | None, **reading: Any) -> None:
    """Say how a file is read.

    Prints the format found, the size, the first IDs, missing counts and warnings.
    """
    from mmr2.io.inspection import inspect_file
    from mmr2.io.options import ReadOptions

    Terminal(quiet=False).say(str(inspect_file(file, kind=kind, map=map, options=ReadOptions(**reading))))
