"""``mmr2 ancestry``."""

from typing import Any

import click

from mmr2.cli import options, relatedness_job
from mmr2.cli.options import CountOrAuto


@click.command("ancestry")
@relatedness_job.inputs
@click.option(
    "--groups", type=CountOrAuto(), default="auto", help="Ancestral groups; auto chooses by cross-validation."
)
@options.seed
@relatedness_job.running("ancestry")
def command(**arguments: Any) -> None:
    """Write Q, ancestry proportions from the markers."""
    from mmr2.population.analysis import estimate_ancestry

    relatedness_job.run("ancestry", estimate_ancestry, **arguments)
