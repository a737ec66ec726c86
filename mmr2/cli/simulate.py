"""``mmr2 simulate``."""

from pathlib import Path
from typing import Any

import click

from mmr2.cli import options
from mmr2.cli.terminal import Terminal


@click.command("simulate")
@click.option(
    "--kind", type=click.Choice(["maize", "arabidopsis"]), default="maize", help="The kind of panel."
)
@click.option("--individuals", type=int, metavar="N", help="By default 280 for maize and 96 for arabidopsis.")
@click.option(
    "--markers", type=int, metavar="N", help="By default 3,000 for maize and 5,000 for arabidopsis."
)
@click.option("--qtl", type=int, default=3, metavar="N", help="Loci of large effect for each trait.")
@click.option("--h2", type=float, default=0.75, help="Share of each trait's variance that is heritable.")
@click.option("--missing", type=float, default=0.02, help="Share of calls and trait values that are missing.")
@click.option(
    "--geno-format", type=click.Choice(["hapmap", "plink"]), default="hapmap", help="Genotype files."
)
@options.combine(options.seed, options.out("simulated"), options.overwrite, options.quiet)
def command(*, out: Path, overwrite: bool, quiet: bool, geno_format: str, **arguments: Any) -> None:
    """Write a simulated study with known QTL."""
    from mmr2.report.folder import ResultFolder
    from mmr2.simulate.files import file_names, panel_files
    from mmr2.simulate.panel import simulate_panel

    folder = ResultFolder(out, kind="simulation", overwrite=overwrite, expected=file_names(geno_format))
    panel = simulate_panel(**arguments)
    for name, content in panel_files(panel, geno_format=geno_format):
        folder.write_bytes(name, content)
    folder.finish()
    Terminal(quiet).say(f"{panel!r}\nWrote {', '.join(folder.written)} in {out}")
