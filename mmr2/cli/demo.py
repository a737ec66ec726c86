"""``mmr2 demo``."""

from typing import Any

import click

from mmr2.cli import main_job, options


@click.command("demo")
@options.out("mmr2-demo")
@options.overwrite
@options.report
@options.quiet
def command(**arguments: Any) -> None:
    """Run `analyze` on a small simulated panel."""
    from mmr2.simulate import demo_panel

    panel = demo_panel()
    inputs = {name: getattr(panel, name) for name in ("pheno", "geno", "map", "q", "kinship")}
    if not arguments["quiet"]:
        click.echo("These data are simulated.")
    main_job.run(**inputs, **arguments)
