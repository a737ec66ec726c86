"""Time `mmr2 ancestry --groups 3` on TASSEL's maize panel, and compare its Q with the published one.

Usage: python benchmarks/ancestry.py FOLDER, where FOLDER holds mdp_genotype.hmp.txt and
mdp_population_structure.txt.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import numpy as np
from scipy.optimize import linear_sum_assignment

from mmr2.io import read_structure

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def seconds(geno: Path, out: str, *options: str) -> float:
    command = [sys.executable, "-m", "mmr2", "ancestry", "--geno", str(geno), "--groups", "3", "--out", out]
    start = time.perf_counter()
    subprocess.run(
        [*command, "--threads", "1", "--overwrite", "--quiet", *options],
        check=True,
        env=os.environ | ONE_THREAD,
    )
    return time.perf_counter() - start


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--repeats", type=click.IntRange(1), default=3)
def main(folder: Path, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as out:
        for option in ("--no-report", "--report"):
            times = [seconds(folder / "mdp_genotype.hmp.txt", out, option) for _ in range(repeats)]
            click.echo(f"{option}: {statistics.median(times):.1f} s on one core (median of {repeats})")
        q = read_structure(Path(out) / "ancestry.tsv").data
    published = read_structure(folder / "mdp_population_structure.txt").data
    q, published = q.align(published, join="inner", axis=0)
    click.echo(f"{len(q)} lines have a published Q.")
    correlations = np.corrcoef(published.T, q.T)[:3, 3:]
    for theirs, ours in zip(*linear_sum_assignment(-correlations), strict=True):
        pair = f"Published {published.columns[theirs]}, our {q.columns[ours]}"
        click.echo(f"{pair}: r = {correlations[theirs, ours]:.3f}")


if __name__ == "__main__":
    main()
