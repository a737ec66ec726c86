"""``mmr2 inspect``."""

from typing import Any

import click

from mmr2.cli import input_options
from mmr2.cli.help import Command
from mmr2.cli.terminal import Terminal
from mmr2.errors import InputError


@click.command(
    "inspect", cls=Command, example="traits.csv genotypes.vcf.gz", everyday="kind map id_column sheet"
)
@click.argument("file", nargs=-1, required=True)
@click.option(
    "--as",
    "kind",
    type=click.Choice(["pheno", "covariates", "q", "p", "kinship", "geno", "map"]),
    help="The input to read it as; by default detected. Or prefix a file, as in kinship=k.txt.",
)
@input_options.inputs("map")
@input_options.reading()
def inspect(file: tuple[str, ...], kind: str | None, map: str | None, **reading: Any) -> None:
    """Say how files are read, and how they would join.

    Prints the format found, the size, the first IDs, the evidence for each, missing counts and warnings.
    """
    from mmr2.io.inspection import inspect_file
    from mmr2.io.options import ReadOptions
    from mmr2.io.scopes import scope_of
    from mmr2.study.inspection import inspect_files

    terminal, options = Terminal(quiet=False), ReadOptions(**reading)
    if len(file) == 1:
        stated, path = scope_of(file[0])
        terminal.say(str(inspect_file(path, kind=kind or stated, map=map, options=options)))
        return
    if kind is not None:
        raise InputError(f"--as is for one file. With several, say what each is, as in {kind}={file[0]}.")
    for number, inspection in enumerate(inspect_files(file, map=map, options=options)):
        terminal.say("\n" * bool(number) + str(inspection))
