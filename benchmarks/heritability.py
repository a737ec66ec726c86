"""Times ``mmr2 heritability`` on a simulated study too large for its relationship matrix to be held."""

import click
import pandas as pd
from measure import MMR2, WORK, cost, measure, print_header, print_row

PREVALENCE = "0.001"


@click.command()
@click.option("--individuals", default=20_000)
@click.option("--markers", default=10_000)
def main(individuals: int, markers: int) -> None:
    """The true heritability is 0.5."""
    WORK.mkdir(exist_ok=True)
    size, shared = f"{individuals:,} × {markers:,}", ["--prevalence", PREVALENCE, "--overwrite"]
    sizes = ["--individuals", str(individuals), "--markers", str(markers)]
    print_header("Job", "Individuals × markers", "Time, peak memory", "GCR (SE)")
    simulation = measure([MMR2, "simulate", "--kind", "case-control", *sizes, *shared, "--out", "cases"])
    print_row("`mmr2 simulate --kind case-control`", size, cost([simulation]), "")
    inputs = ["--geno", "cases/genotypes.bed", "--covariates", "cases/covariates.tsv"]
    run = measure([MMR2, "heritability", *inputs, *shared, "--out", "heritability"])
    gcr = pd.read_csv(WORK / "heritability" / "heritability.tsv", sep="\t").iloc[0]
    print_row("`mmr2 heritability`, with the report", size, cost([run]), f"{gcr.h2:.3f} ({gcr.se:.3f})")


if __name__ == "__main__":
    main()
