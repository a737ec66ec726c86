"""Times ``--interaction``: mice by sex against GEMMA's -gxe, and a trial of ten environments."""

from pathlib import Path

import click
import pandas as pd
from measure import MMR2, WORK, cost, measure, print_header, print_row
from panels import gemma_example

DROPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "maize_drops"


@click.command()
@click.option("--maf", default="0.05", help="A high value leaves few markers, for a quick try.")
def main(maf: str) -> None:
    """Each job includes its kinship."""
    WORK.mkdir(exist_ok=True)
    print_header("Job", "Time, peak memory")
    rest = ["--maf", maf, "--overwrite", "--out", "interaction"]
    if mice := gemma_example("mouse_hs1940"):
        fam = pd.read_csv(f"{mice}.fam", sep=r"\s+", header=None)
        pd.DataFrame({"id": fam[1], "y": fam[5], "sex": fam[4]}).to_csv(WORK / "sexes.csv", index=False)
        (fam[4] - 1).to_csv(WORK / "sex.txt", index=False, header=False)
        gemma = ["gemma", "-bfile", str(mice), "-maf", maf, "-outdir", ".", "-o", "gxe"]
        steps = (["-gk", "1"], ["-k", "gxe.cXX.txt", "-gxe", "sex.txt", "-lmm", "1"])
        print_row("Mice by sex, GEMMA `-gxe`", cost([measure([*gemma, *step]) for step in steps]))
        for method in ("reml", "calibrated"):
            inputs = ["--geno", f"{mice}.bed", "--pheno", "sexes.csv", "--model", "K", "--method", method]
            run = measure([MMR2, "scan", *inputs, "--interaction", "sex", "--no-report", *rest])
            print_row(f"Mice by sex, `--method {method}`", cost([run]))
    if DROPS.is_dir():
        inputs = [f"--{name}={DROPS / name}.tsv.gz" for name in ("pheno", "geno", "map")]
        run = measure(
            [MMR2, "analyze", *inputs, "--trait", "grain.yield", "--interaction", "Experiment", *rest]
        )
        print_row("Maize DROPS, yield in 10 experiments, with the report", cost([run]))


if __name__ == "__main__":
    main()
