"""What ``kinship``, ``pca`` and ``ancestry`` have in common."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mmr2.cli import input_options, options
from mmr2.cli.options import Decorator, combine
from mmr2.cli.terminal import Terminal

EXAMPLE = "--geno genotypes.vcf.gz"


def running(default_out: str) -> Decorator:
    return combine(
        options.marker_filters,
        options.running(options.scheduler, default_out=default_out),
        input_options.reading(kinship=False),
    )


def run(
    command: str,
    estimate: Callable[..., Any],
    *,
    out: Path,
    overwrite: bool,
    report: bool,
    quiet: bool,
    scheduler: str | None,
    **arguments: Any,
) -> None:
    """``arguments`` are those of ``estimate``."""
    from mmr2.compute.cluster import connect
    from mmr2.report.population.write import open_relatedness_folder, write_relatedness

    terminal = Terminal(quiet)
    folder = open_relatedness_folder(out, command, report=report, overwrite=overwrite)
    with connect(scheduler) as client, terminal.working(arguments["threads"]):
        result = estimate(client=client, **arguments)
        terminal.notes(write_relatedness(result, folder, report=report))
    counts = result.marker_counts
    markers = (
        "" if counts is None else f" {counts['passed']:,} of {counts['total']:,} markers passed the filters."
    )
    terminal.say(f"{result!r}.{markers}")
    terminal.say(f"Wrote {', '.join(name for name in folder.written if '/' not in name)} in {out}")
