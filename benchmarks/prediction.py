"""Time five-fold prediction against rrBLUP, on the mouse data of Debian's gemma-doc package.

Usage: python benchmarks/prediction.py [--rounds 3]. It needs Rscript on PATH, with rrBLUP. Each program reads
the same PLINK set and folds, makes VanRaden's kinship, fits all the records with prediction error variances,
and fits again without each fold. The target is three times as fast.
"""

import shutil
from pathlib import Path

import click
import numpy as np
import pandas as pd
from measure import MMR2, WORK, alternate, cost, median_ratio, print_header, print_row
from panels import gemma_example

RRBLUP = """
library(rrBLUP)
bed <- commandArgs(TRUE)[1]
table <- read.delim("prediction_input.tsv")
n <- nrow(table)
bytes <- as.integer(readBin(bed, "raw", file.size(bed))[-(1:3)])
calls <- sapply(0:255, function(byte) c(1, NA, 0, -1)[byte %/% 4^(0:3) %% 4 + 1])
markers <- matrix(calls[, bytes + 1], 4 * ceiling(n / 4))[1:n, ]
placed <- read.table(sub("bed$", "bim", bed))[, 4] >= 0  # as PLINK and mmr2 read them
K <- A.mat(markers[, placed], min.MAF = 0.05 - 1e-12, max.missing = 0.2)
whole <- mixed.solve(table$y, K = K, SE = TRUE)
table$gebv <- c(whole$u)
table$pev <- c(whole$u.SE)^2
table$predicted_out_of_fold <- NA
for (fold in 1:5) {
  held <- which(table$fold == fold)
  fit <- mixed.solve(replace(table$y, held, NA), K = K)
  table$predicted_out_of_fold[held] <- c(fit$beta) + fit$u[held]
}
write.table(table, "rrblup.tsv", sep = "\\t", quote = FALSE, row.names = FALSE)
"""
COMPARED = ["gebv", "pev", "predicted_out_of_fold"]


def write_input(prefix: Path) -> pd.DataFrame:
    """The first trait of the .fam, and a fold for each individual with a record."""
    fam = pd.read_csv(
        prefix.with_suffix(".fam"), sep=r"\s+", header=None, dtype={1: str}, na_values={5: "-9"}
    )
    table = pd.DataFrame({"id": fam[1], "y": fam[5]})
    recorded = table.index[table["y"].notna()]
    table["fold"] = pd.Series(np.random.default_rng(0).permutation(len(recorded)) % 5 + 1, recorded, "Int64")
    table.to_csv(WORK / "prediction_input.tsv", sep="\t", na_rep="NA", index=False)
    return table


@click.command()
@click.option("--rounds", type=click.IntRange(1), default=3)
@click.option("--panel", type=click.Path(path_type=Path), help="The prefix of another PLINK set.")
def main(rounds: int, panel: Path | None) -> None:
    WORK.mkdir(exist_ok=True)
    prefix = panel.absolute() if panel else gemma_example("mouse_hs1940")
    if prefix is None or not shutil.which("Rscript"):
        raise SystemExit("This needs Debian's gemma-doc package, and Rscript with rrBLUP.")
    table, bed = write_input(prefix), prefix.with_suffix(".bed")
    (WORK / "rrblup.R").write_text(RRBLUP)
    ours = [
        MMR2,
        "predict",
        "--geno",
        bed,
        "--pheno",
        "prediction_input.tsv",
        "--folds",
        "fold",
        "--overwrite",
    ]
    programs = {
        "rrBLUP": [["Rscript", "rrblup.R", bed]],
        "mmr2, K alone, tables": [[*ours, "--pcs", "0", "--no-report", "--out", "prediction"]],
        "mmr2, K, P and P+K, with the report": [[*ours, "--out", "prediction_whole"]],
    }
    runs = alternate(programs, rounds)
    print(f"{prefix.name}: {table['y'].count():,} records, {len(table):,} individuals")
    print_header("Program", "Cost", "Times as fast as rrBLUP")
    for name, each in runs.items():
        print_row(name, cost(each), f"{median_ratio(runs['rrBLUP'], each):.1f}")
    found, expected = (
        pd.read_csv(WORK / name, sep="\t", dtype={"id": str}).set_index("id")[COMPARED]
        for name in ("prediction/predictions.tsv", "rrblup.tsv")
    )
    print(f"\nLargest differences from rrBLUP:\n{(found - expected).abs().max().to_string()}")


if __name__ == "__main__":
    main()
