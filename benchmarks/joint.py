"""Times ``--joint``: two mouse traits against GEMMA, and the ten experiments of maize DROPS."""

import shutil
from pathlib import Path

import click
import numpy as np
import pandas as pd
from measure import MMR2, WORK, Command, alternate, cost, measure, median_ratio, print_header, print_row
from panels import gemma_example

DROPS = Path(__file__).resolve().parents[2] / "shared/data/maize_drops"
OUTPUT = ["--joint", "--out", "joint", "--overwrite"]


def scan(prefix: Path, traits: pd.DataFrame, name: str) -> Command:
    traits.to_csv(pheno := WORK / f"{name}.tsv", sep="\t", na_rep="NA")
    options = ["--model", "K", "--maf", "0.01", "--no-report", *OUTPUT]
    return [MMR2, "scan", "--geno", prefix.with_suffix(".bed"), "--pheno", pheno, *options]


def mouse(prefix: Path, rounds: int) -> None:
    """Both programs make their kinship and scan. GEMMA leaves out mice that lack a trait."""
    fam = pd.read_csv(prefix.with_suffix(".fam"), sep=r"\s+", header=None, index_col=1)
    traits = fam[[5, 10]].set_axis(["trait_1", "trait_6"], axis=1).rename_axis("id")
    gemma = ["gemma", "-bfile", prefix, "-maf", "0.01", "-outdir", "gemma", "-o", "joint"]
    programs = {
        "gemma": [[*gemma, "-gk", "1"], [*gemma, "-k", "gemma/joint.cXX.txt", "-n", "1", "6", "-lmm", "1"]],
        "mmr2": [scan(prefix, traits.dropna(), "mouse_both")],
    }
    runs = alternate(programs, rounds)
    ours = pd.read_csv(WORK / "joint/scan/joint.K.tsv", sep="\t")
    both = ours.merge(pd.read_csv(WORK / "gemma/joint.assoc.txt", sep="\t"), left_on="marker", right_on="rs")
    agreement = np.corrcoef(np.log(both["p_wald_x"]), np.log(both["p_wald_y"]))[0, 1]
    ratio = f"{median_ratio(runs['gemma'], runs['mmr2']):.1f}"
    print_header("Mice", "mmr2", "GEMMA", "GEMMA / mmr2", "Correlation of log p")
    print_row("Those with both traits", cost(runs["mmr2"]), cost(runs["gemma"]), ratio, f"{agreement:.4f}")
    print_row("Those with either", cost([measure(scan(prefix, traits, "mouse_either"))]), "", "", "")


def drops() -> None:
    files = [part for name in ("pheno", "geno", "map") for part in (f"--{name}", DROPS / f"{name}.tsv.gz")]
    run = measure([MMR2, "analyze", *files, "--trait", "grain.yield", "--by", "Experiment", *OUTPUT])
    print_header("Job", "Time, peak memory")
    print_row("Maize DROPS, yield in ten experiments, with the report", cost([run]))


@click.command()
@click.option("--rounds", default=3)
def main(rounds: int) -> None:
    WORK.mkdir(exist_ok=True)
    if (prefix := gemma_example("mouse_hs1940")) and shutil.which("gemma"):
        mouse(prefix, rounds)
    else:
        print("The mouse data need Debian's gemma and gemma-doc.")
    if DROPS.is_dir():
        drops()


if __name__ == "__main__":
    main()
