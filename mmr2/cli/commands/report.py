"""``mmr2 report``."""

import click


@click.command("report")
def report() -> None:
    """Draw a result folder's pages and figures again."""
    raise NotImplementedError
