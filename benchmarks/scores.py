"""Time `mmr2 score` on a text table of a quantitative outcome and ten scores.

Usage: python benchmarks/scores.py [--rows 500000]. The target for 500,000 rows is under 10 s.
"""

import tempfile
from pathlib import Path

import click
import numpy as np
from measure import MMR2, WORK, alternate, cost, print_header, print_row

SCORES = 10


def write_table(path: Path, rows: int) -> None:
    """Each score adds noise to the one before, as scores at rising p-value thresholds do."""
    rng = np.random.default_rng(0)
    scores = np.cumsum(rng.normal(size=(rows, SCORES)), axis=1)
    outcome = 0.15 * scores[:, 3] + rng.normal(size=rows)
    np.savetxt(
        path,
        np.column_stack([np.arange(rows), outcome, scores]),
        fmt=["ID%07d"] + ["%.8g"] * (SCORES + 1),
        delimiter="\t",
        header="\t".join(["id", "y", *(f"score{k + 1}" for k in range(SCORES))]),
        comments="",
    )


@click.command()
@click.option("--rows", type=click.IntRange(100), default=500_000)
@click.option("--repeats", type=click.IntRange(1), default=3)
def main(rows: int, repeats: int) -> None:
    WORK.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        table = Path(folder, "scores.tsv")
        write_table(table, rows)
        command = [
            MMR2,
            "score",
            "--table",
            table,
            "--outcome",
            "y",
            "--out",
            Path(folder, "out"),
            "--overwrite",
        ]
        runs = alternate({option: [[*command, option]] for option in ("--no-report", "--report")}, repeats)
    print_header("Rows × scores", "Tables only", "With the report")
    print_row(f"{rows:,} × {SCORES}", *map(cost, runs.values()))


if __name__ == "__main__":
    main()
