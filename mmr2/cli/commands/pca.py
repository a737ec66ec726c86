"""``mmr2 pca``."""

from typing import Any

import click

from mmr2.cli import model_options, relatedness_job
from mmr2.cli.options import CountOrAuto


@click.command("pca")
@relatedness_job.inputs
@click.option("--pcs", type=CountOrAuto(), default=3, metavar="N", help="Principal components to write.")
@model_options.standardise_pcs
@relatedness_job.running("pca")
def command(**arguments: Any) -> None:
    """Write P, the principal components of the markers."""
    from mmr2.population.analysis import principal_components

    relatedness_job.run("pca", principal_components, **arguments)
