"""``mmr2 pca``."""

from typing import Any

import click

from mmr2.cli import input_options, relatedness_job
from mmr2.cli.help import Command
from mmr2.cli.options import declared
from mmr2.study.options import StudyOptions


@click.command("pca", cls=Command, example=relatedness_job.EXAMPLE, everyday="geno pcs maf out overwrite")
@input_options.inputs("geno map ids")
@declared(StudyOptions, "pcs", metavar="N", help="Principal components to write.")
@declared(StudyOptions, "standardise_pcs")
@relatedness_job.running("pca")
def command(**arguments: Any) -> None:
    """Write P, the principal components of the markers."""
    from mmr2.population.analysis import principal_components

    relatedness_job.run("pca", principal_components, **arguments)
