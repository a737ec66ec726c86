"""Two kinships on GEMMA's mouse data, against `gemma -vc 2`. Prints the table of docs/kinships.md."""

import click
import numpy as np
import pandas as pd
from measure import MMR2, WORK, alternate, cost, median_ratio, print_header, print_row
from panels import gemma_example

import mmr2


@click.command(help=__doc__)
@click.option("--rounds", default=3, help="Alternating runs of each program.")
def main(rounds: int) -> None:
    WORK.mkdir(exist_ok=True)
    if (prefix := gemma_example("mouse_hs1940")) is None:
        raise SystemExit("Install Debian's gemma-doc for the mouse data.")
    study = mmr2.load_study(geno=prefix.with_suffix(".bed"), kinship_term="dominance")
    study.phenotypes.values.iloc[:, 0].to_csv(WORK / "trait.txt", index=False, header=False, na_rep="NA")
    for name, kinship in study.kinships.items():
        np.savetxt(WORK / f"{name}.txt", kinship, "%.10g", "\t")
    (WORK / "kinships.txt").write_text("additive.txt\ndominance.txt\n")
    files = ["--pheno", "trait.txt", "--kinship", "additive.txt", "--kinship", "dominance.txt"]
    programs = {
        "gemma": [
            ["gemma", "-p", "trait.txt", "-mk", "kinships.txt", "-vc", "2", "-outdir", "gemma", "-o", "vc"]
        ],
        "mmr2": [[MMR2, "compare", *files, "--no-report", "--out", "mmr2", "--overwrite"]],
    }
    runs = alternate(programs, rounds)
    print_header("Individuals", "`mmr2 compare`", "`gemma -vc 2`", "GEMMA / mmr2")
    count = pd.read_csv(WORK / "mmr2/models.tsv", sep="\t")["n"][0]
    print_row(f"{count:,}", cost(runs["mmr2"]), cost(runs["gemma"]), f"{median_ratio(*runs.values()):.1f}")


if __name__ == "__main__":
    main()
