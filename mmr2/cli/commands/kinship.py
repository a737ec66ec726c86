"""``mmr2 kinship``."""

from typing import Any

import click

from mmr2.cli import input_options, model_options, relatedness_job


@click.command("kinship")
@relatedness_job.inputs
@input_options.pedigree
@model_options.kinship_method
@model_options.zero_negatives
@model_options.repair_kinship
@relatedness_job.running("kinship")
def command(**arguments: Any) -> None:
    """Write K from markers or a pedigree."""
    from mmr2.population.analysis import estimate_kinship

    relatedness_job.run("kinship", estimate_kinship, **arguments)
