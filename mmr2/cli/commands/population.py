"""``mmr2 kinship``, ``pca`` and ``ancestry``."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from mmr2.cli import config, input_options, options
from mmr2.cli.help import Command
from mmr2.cli.options import Decorator, combine, declared
from mmr2.cli.screen.blocks import Text
from mmr2.cli.terminal import Terminal
from mmr2.study.options import StudyOptions

EXAMPLE = "--geno genotypes.vcf.gz"


def running(default_out: str) -> Decorator:
    return combine(
        options.marker_filters,
        options.running(options.scheduler, default_out=default_out),
        input_options.reading(kinship=False),
    )


def run(
    command: str,
    estimate: Callable[..., Any],
    *,
    out: Path,
    overwrite: bool,
    report: bool,
    quiet: bool,
    scheduler: str | None,
    **arguments: Any,
) -> None:
    """``arguments`` are those of ``estimate``."""
    from mmr2.compute.cluster import connect
    from mmr2.report.population.write import open_relatedness_folder, write_relatedness

    terminal = Terminal(quiet)
    folder = open_relatedness_folder(out, command, report=report, overwrite=overwrite)
    with connect(scheduler) as client, terminal.working(arguments["threads"]):
        result = estimate(client=client, **arguments)
        notes = write_relatedness(result, folder, report=report)
        config.write(folder)
    counts = result.marker_counts
    markers = (
        "" if counts is None else f" {counts['passed']:,} of {counts['total']:,} markers passed the filters."
    )
    files = Text(f"Files: {', '.join(name for name in folder.written if name.startswith(command))}.")
    terminal.finish(out, report=report, notes=notes, heading=f"{result!r}.{markers}", findings=[files])


@click.command(
    "kinship",
    cls=Command,
    example=EXAMPLE,
    everyday="geno pedigree kinship_method maf out overwrite",
)
@input_options.inputs("geno map ids pedigree")
@declared(StudyOptions, "kinship_method zero_negatives repair_kinship")
@running("kinship")
def kinship(**arguments: Any) -> None:
    """Write K from markers or a pedigree."""
    from mmr2.population.analysis import estimate_kinship

    run("kinship", estimate_kinship, **arguments)


@click.command("pca", cls=Command, example=EXAMPLE, everyday="geno pcs maf out overwrite")
@input_options.inputs("geno map ids")
@declared(StudyOptions, "pcs", metavar="N", help="Principal components to write.")
@declared(StudyOptions, "standardise_pcs")
@running("pca")
def pca(**arguments: Any) -> None:
    """Write P, the principal components of the markers."""
    from mmr2.population.analysis import principal_components

    run("pca", principal_components, **arguments)


@click.command("ancestry", cls=Command, example=EXAMPLE, everyday="geno groups maf out overwrite")
@input_options.inputs("geno map ids")
@declared(StudyOptions, "groups", default="auto", help="Ancestral groups; auto cross-validates.")
@options.seed
@running("ancestry")
def ancestry(**arguments: Any) -> None:
    """Write Q, ancestry proportions from the markers."""
    from mmr2.population.analysis import estimate_ancestry

    run("ancestry", estimate_ancestry, **arguments)
