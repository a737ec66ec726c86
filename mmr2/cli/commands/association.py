"""``mmr2 analyze``, ``compare`` and ``scan``."""

from typing import Any

import click

from mmr2.cli import main_job, model_options
from mmr2.cli.help import Command


@click.command("analyze", cls=Command, example=model_options.EXAMPLE, everyday=model_options.EVERYDAY)
@model_options.study
@model_options.joint
@model_options.comparison
@model_options.scan
@model_options.loci
@model_options.explain
@model_options.running
def analyze(**arguments: Any) -> None:
    """Compare the models and scan the markers, in one report."""
    main_job.run(**arguments)


@click.command(
    "compare", cls=Command, example=model_options.EXAMPLE, everyday=model_options.EVERYDAY + " bootstrap"
)
@model_options.study
@model_options.joint
@model_options.comparison
@model_options.tests
@model_options.explain
@model_options.running
def compare(**arguments: Any) -> None:
    """Fit the models and split the variance."""
    main_job.run(scan=False, **arguments)


@click.command("scan", cls=Command, example=model_options.EXAMPLE, everyday=model_options.EVERYDAY)
@model_options.study
@model_options.joint
@model_options.scan
@model_options.loci
@model_options.explain
@model_options.running
def scan(**arguments: Any) -> None:
    """Test every marker, with its R²."""
    main_job.run(compare=False, **arguments)
