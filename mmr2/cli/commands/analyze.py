"""``mmr2 analyze``."""

from typing import Any

import click

from mmr2.cli import main_job, model_options
from mmr2.cli.help import Command


@click.command("analyze", cls=Command, example=model_options.EXAMPLE, everyday=model_options.EVERYDAY)
@model_options.study
@model_options.comparison
@model_options.scan
@model_options.loci
@model_options.explain
@model_options.running
def command(**arguments: Any) -> None:
    """Compare the models and scan the markers, in one report."""
    main_job.run(**arguments)
