"""``mmr2 inspect``."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from mmr2.cli import input_options
from mmr2.cli.help import Command
from mmr2.cli.terminal import Terminal
from mmr2.errors import InputError

if TYPE_CHECKING:
    from mmr2.io.inspection import Inspection

_COLUMNS = 8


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
        terminal.say(_text(inspect_file(path, kind=kind or stated, map=map, options=options), terminal))
        return
    if kind is not None:
        raise InputError(f"--as is for one file. With several, say what each is, as in {kind}={file[0]}.")
    for number, inspection in enumerate(inspect_files(file, map=map, options=options)):
        terminal.say("\n" * bool(number) + _text(inspection, terminal))


def _text(inspection: "Inspection", terminal: Terminal) -> str:
    """Of many columns, the first few, after any that are not plain numbers."""
    columns = inspection.columns
    if terminal.verbose or columns is None or len(columns) <= _COLUMNS:
        return str(inspection)
    rank = (columns["type"] != "unusable").astype(int) + columns["type"].isin(["number", "trait"])
    shown = columns.loc[rank.sort_values(kind="stable").index[:_COLUMNS]].sort_index()
    facts = inspection.facts | {"Columns": f"{_COLUMNS} of {len(columns):,} are below; --verbose lists all"}
    return str(replace(inspection, facts=facts, columns=shown))
