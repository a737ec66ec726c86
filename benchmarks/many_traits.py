"""Studies of many traits: with gaps, with a million markers, and with thousands of traits.

python benchmarks/many_traits.py [gaps] [million] [thousands] [--shrink FACTOR]
"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from measure import MMR2, WORK, Command, alternate, cost, measure, median_ratio, print_header, print_row
from panels import simulated

OUT = WORK / "many_traits"


def traits(panel: Path, count: int, missing: float = 0) -> Path:
    """Mixtures of the panel's 20 traits, each with its own share of values missing at random."""
    given, rng = pd.read_csv(panel.with_suffix(".csv"), index_col=0), np.random.default_rng(2)
    table = pd.DataFrame(given.to_numpy() @ rng.normal(size=(given.shape[1], count)), given.index)
    path = WORK / f"{panel.name}_{count}_{missing:g}.csv"
    table.add_prefix("trait").mask(rng.random(table.shape) < missing).to_csv(path, float_format="%.5f")
    return path


def command(name: str, panel: Path, pheno: Path, *options: str) -> Command:
    inputs = ["--geno", panel.with_suffix(".bed"), "--pheno", pheno]
    return [MMR2, name, *inputs, *options, "--quiet", "--overwrite", "--out", OUT]


def gaps(shrink: int) -> None:
    panel = simulated(1000, 200_000 // shrink)
    print_header("30 traits, 1,000 × 200,000", "Complete", "3% missing", "Ratio")
    for name in ("scan", "analyze"):
        programs = {
            str(missing): [command(name, panel, traits(panel, 30, missing), "--no-report")]
            for missing in (0, 0.03)
        }
        complete, gapped = alternate(programs, 3 if shrink == 1 else 1).values()
        print_row(f"`{name}`", cost(complete), cost(gapped), f"{median_ratio(gapped, complete):.2f}")


def million(shrink: int) -> None:
    """Needs about 40 GB of disk."""
    panel = simulated(300, 1_000_000 // shrink)
    print_header("300 × 1 million", "Time and memory")
    for count, options in ((40, ()), (200, ("--format", "parquet", "--no-report"))):
        run = measure(command("scan", panel, traits(panel, count), *options))
        print_row(" ".join([f"{count} traits", *options]), cost([run]))
        shutil.rmtree(OUT)


def thousands(shrink: int) -> None:
    panel = simulated(300, 50_000 // shrink)
    print_header("5,000 traits, 300 × 50,000, --keep-p 0.001", "With the report")
    for name in ("scan", "analyze"):
        run = measure(command(name, panel, traits(panel, 5000 // shrink), "--keep-p", "0.001"))
        print_row(f"`{name}`", cost([run]))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (gaps, million, thousands)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}; by default all")
    parser.add_argument(
        "--shrink", type=int, default=1, help="divide the markers, and the 5,000 traits, by this"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    WORK.mkdir(exist_ok=True)
    for chosen in arguments.parts or parts:
        parts[chosen](arguments.shrink)
