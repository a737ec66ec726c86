"""``mmr2 kinship``."""

from typing import Any

import click

from mmr2.cli import input_options, relatedness_job
from mmr2.cli.help import Command
from mmr2.cli.options import declared
from mmr2.study.options import StudyOptions


@click.command(
    "kinship",
    cls=Command,
    example=relatedness_job.EXAMPLE,
    everyday="geno pedigree kinship_method maf out overwrite",
)
@input_options.inputs("geno map ids pedigree")
@declared(StudyOptions, "kinship_method zero_negatives repair_kinship")
@relatedness_job.running("kinship")
def command(**arguments: Any) -> None:
    """Write K from markers or a pedigree."""
    from mmr2.population.analysis import estimate_kinship

    relatedness_job.run("kinship", estimate_kinship, **arguments)
