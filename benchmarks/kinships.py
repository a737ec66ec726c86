"""Two kinships on GEMMA's mouse data, against `gemma -vc 2` and gaston.

gaston and data.table are taken from the Rscript on PATH. The peers make one fit, and `mmr2 compare` six.
"""

import shutil
import sys

import click
import numpy as np
from measure import MMR2, WORK, alternate, cost, median_ratio, print_header, print_row
from panels import gemma_example

import mmr2

# Both print the seconds of the one fit, without starting up and reading.
GASTON = """
y <- read.table("trait.txt")[, 1]
kept <- !is.na(y)
K <- lapply(c("additive.txt", "dominance.txt"), function(f) as.matrix(data.table::fread(f))[kept, kept])
cat(system.time(gaston::lmm.aireml(y[kept], K = K, verbose = FALSE))[["elapsed"]])
"""
ONE_FIT = """
import os, time
os.environ["OPENBLAS_THREAD_TIMEOUT"] = "20"  # as the command does
import numpy as np
from mmr2.lmm.records import Records
from mmr2.lmm.variances import Likelihood
y = np.genfromtxt("trait.txt")
kept = ~np.isnan(y)
matrices = [np.loadtxt(name)[np.ix_(kept, kept)] for name in ("additive.txt", "dominance.txt")]
start, n = time.time(), kept.sum()
Likelihood(matrices, Records.one_each(n), np.ones((n, 1)), y[kept], True).maximum()
print(time.time() - start)
"""


def write_inputs() -> None:
    if (prefix := gemma_example("mouse_hs1940")) is None:
        raise SystemExit("Install Debian's gemma-doc for the mouse data.")
    study = mmr2.load_study(geno=prefix.with_suffix(".bed"), kinship_term="dominance")
    study.phenotypes.values.iloc[:, 0].to_csv(WORK / "trait.txt", index=False, header=False, na_rep="NA")
    for name, kinship in study.kinships.items():
        np.savetxt(WORK / f"{name}.txt", kinship, "%.10g", "\t")
    (WORK / "kinships.txt").write_text("additive.txt\ndominance.txt\n")


@click.command(help=__doc__)
@click.option("--rounds", default=3, help="Alternating runs of each program.")
def main(rounds: int) -> None:
    WORK.mkdir(exist_ok=True)
    write_inputs()
    files = ["--pheno", "trait.txt", "--kinship", "additive.txt", "--kinship", "dominance.txt"]
    programs = {
        "mmr2 compare": [[MMR2, "compare", *files, "--no-report", "--out", "mmr2", "--overwrite"]],
        "one fit": [[sys.executable, "-c", ONE_FIT]],
    }
    if shutil.which("gemma"):
        programs["gemma -vc 2"] = [
            ["gemma", "-p", "trait.txt", "-mk", "kinships.txt", "-vc", "2", "-o", "vc"]
        ]
    if shutil.which("Rscript"):
        (WORK / "gaston.R").write_text(GASTON)
        programs["gaston"] = [["Rscript", "gaston.R"]]
    runs = alternate(programs, rounds)
    fits = {
        name: np.array([float(run.output) for run in runs[name]])
        for name in runs.keys() & {"one fit", "gaston"}
    }
    del runs["one fit"]
    print_header("Whole process", "Cost", "Over mmr2's time")
    for name, each in runs.items():
        print_row(name, cost(each), f"{median_ratio(each, runs['mmr2 compare']):.1f}")
    print_header("One REML fit, in memory", "Seconds", "Over mmr2's time")
    for name, each in sorted(fits.items()):
        print_row(
            name.replace("one fit", "mmr2"),
            f"{np.median(each):.2f}",
            f"{np.median(each / fits['one fit']):.1f}",
        )


if __name__ == "__main__":
    main()
