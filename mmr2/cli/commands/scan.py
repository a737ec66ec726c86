"""``mmr2 scan``."""

from typing import Any

import click

from mmr2.cli import main_job, model_options
from mmr2.cli.help import Command


@click.command("scan", cls=Command, example=model_options.EXAMPLE, everyday=model_options.EVERYDAY)
@model_options.study
@model_options.scan
@model_options.loci
@model_options.explain
@model_options.running
def command(**arguments: Any) -> None:
    """Test every marker, with its R²."""
    main_job.run(compare=False, **arguments)
