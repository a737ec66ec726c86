"""``mmr2 demo``."""

from typing import Any

import click

from mmr2.cli import main_job, options
from mmr2.cli.help import Command


@click.command("demo", cls=Command)
@click.option(
    "--data",
    type=click.Choice(["simulated", "maize"]),
    default="simulated",
    help="The built-in simulated panel, or TASSEL's maize panel, which is downloaded once.",
)
@click.option("--cache", metavar="DIR", help="Where the maize files are kept; also MMR2_CACHE.")
@options.combine(options.out("mmr2-demo"), options.overwrite, options.report, options.quiet)
def demo(*, data: str, cache: str | None, **arguments: Any) -> None:
    """Run `analyze` on example data."""
    from mmr2.datasets import maize
    from mmr2.simulate import demo_panel

    if data == "maize":
        inputs: dict[str, Any] = maize(cache=cache)
    else:
        options.refuse_given(["cache"], "goes only with --data maize")
        panel = demo_panel()
        inputs = {name: getattr(panel, name) for name in ("pheno", "geno", "map", "q", "kinship")}
        arguments["remark"] = "These data are simulated."
    main_job.run(**inputs, **arguments)
