"""``mmr2 ancestry``."""

from typing import Any

import click

from mmr2.cli import input_options, options, relatedness_job
from mmr2.cli.help import Command
from mmr2.cli.options import declared
from mmr2.study.options import StudyOptions


@click.command(
    "ancestry", cls=Command, example=relatedness_job.EXAMPLE, everyday="geno groups maf out overwrite"
)
@input_options.inputs("geno map ids")
@declared(StudyOptions, "groups", default="auto", help="Ancestral groups; auto cross-validates.")
@options.seed
@relatedness_job.running("ancestry")
def command(**arguments: Any) -> None:
    """Write Q, ancestry proportions from the markers."""
    from mmr2.population.analysis import estimate_ancestry

    relatedness_job.run("ancestry", estimate_ancestry, **arguments)
