"""``mmr2 compare``."""

from typing import Any

import click

from mmr2.cli import main_job, model_options
from mmr2.cli.help import Command


@click.command("compare", cls=Command, example=model_options.EXAMPLE, everyday=model_options.EVERYDAY)
@model_options.study
@model_options.comparison
@model_options.explain
@model_options.running
def command(**arguments: Any) -> None:
    """Fit the models and split the variance."""
    main_job.run(scan=False, **arguments)
