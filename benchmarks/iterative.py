"""The iterative engine; prints the tables of docs/large-studies.md.

python benchmarks/iterative.py [accuracy] [bolt] [loco] [large] [rates] [--tiny]
"""

import argparse
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
from families import families
from measure import MMR2, WORK, Run, measure, print_header, print_row

import mmr2
from mmr2.compute.runner import Runner, limited_threads
from mmr2.lmm.iterative.linear import LinearScoreTest
from mmr2.lmm.iterative.operator import WIDTH
from mmr2.models.engine import start_run
from mmr2.models.model import Model
from mmr2.relatedness.implicit import ImplicitKinship
from mmr2.scanning.iterative.blocks import Screen, ScreenJob

SIZES = {"small": (4000, 20_000), "medium": (30_000, 20_000), "large": (100_000, 50_000)}


def analyze(prefix: Path, out: str, *options: str | Path) -> Run:
    return measure([MMR2, "analyze", "--geno", f"{prefix}.bed", "--out", WORK / out, "--overwrite", *options])


def spent(run: Run) -> str:
    return f"{run.seconds:.0f} s, {run.peak_gb:.2f} GB"


def accuracy(sizes) -> None:
    prefix = families(WORK, *sizes["small"])
    inputs = {"geno": f"{prefix}.bed", "pheno": f"{prefix}.tsv"}
    ours, exact = (mmr2.analyze(mmr2.load_study(**inputs, engine=each)) for each in ("iterative", "exact"))
    gaps = (ours.comparison.models["r2_lr"] - exact.comparison.models["r2_lr"]).abs()
    print_header("Trait", "R²LR", "Its standard error", "Markers under 1e-5", "Their log10 p", "Any log10 p")
    for one, other in zip(ours.scans, exact.scans, strict=True):
        own, strong = ours.comparison.models["trait"] == one.trait, other.table["p_value"] < 1e-5
        logs = np.log10(one.table["p_value"] / other.table["p_value"]).abs()
        error = ours.comparison.models["r2_lr_mc_se"][own].max()
        cells = f"{gaps[own].max():.5f}", f"{error:.5f}", strong.sum()
        print_row(one.trait, *cells, f"{logs[strong].max():.3f}", f"{logs.max():.3f}")


def bolt(sizes) -> None:
    prefix = families(WORK, *sizes["medium"])
    if not shutil.which("bolt"):
        raise SystemExit("bolt is not installed; Debian's package is bolt-lmm.")
    # BOLT-LMM reads the trait from the .fam, and always leaves each chromosome out.
    theirs = measure(
        [
            *("bolt", f"--bfile={prefix}", "--phenoUseFam", "--lmmInfOnly", "--LDscoresUseChip"),
            *("--numThreads=2", f"--statsFile={WORK / 'bolt.tsv'}"),
        ]
    )
    ours = analyze(prefix, "iterative", "--engine", "iterative", "--threads", "2")
    print_header("{:,} × {:,}".format(*sizes["medium"]), "Time and memory", "BOLT-LMM's time over it")
    print_row("BOLT-LMM, infinitesimal model", spent(theirs), 1)
    print_row("`mmr2 analyze`", spent(ours), f"{theirs.seconds / ours.seconds:.1f}")


def loco(sizes) -> None:
    """BOLT-LMM's own job. Run after bolt, it also compares their p-values."""
    prefix, out = families(WORK, *sizes["medium"]), WORK / "iterative_loco"
    options = "--engine", "iterative", "--model", "K", "--loco", "--threads", "2", "--no-report"
    ours = measure([MMR2, "scan", "--geno", f"{prefix}.bed", "--out", out, "--overwrite", *options])
    print(f"\n`mmr2 scan --model K --loco`: {spent(ours)}")
    if (WORK / "bolt.tsv").exists():
        table = pd.read_csv(next((out / "scan").glob("*.tsv")), sep="\t", index_col="marker")
        both = table.join(pd.read_csv(WORK / "bolt.tsv", sep="\t", index_col="SNP"), how="inner")
        logs = np.log10(both[["p_value", "P_BOLT_LMM_INF"]].astype(float).clip(lower=1e-300))
        print(f"Correlation of log10 p with BOLT-LMM's: {logs.corr().iloc[0, 1]:.4f}")


def large(sizes) -> None:
    run = analyze(families(WORK, *sizes["large"]), "iterative_large", "--engine", "iterative")
    print("\n`mmr2 analyze` at {:,} × {:,}: ".format(*sizes["large"]) + spent(run))


def rates(sizes) -> None:
    """On one core, for the plan on paper."""
    n, m = sizes["medium"]
    study = mmr2.load_study(geno=f"{families(WORK, n, m)}.bed", engine="iterative", threads=1)
    model, strips, real = Model.named("P+K"), [], ImplicitKinship.times

    def counted(kinship, columns):
        strips.append(-(-columns.shape[1] // WIDTH))
        return real(kinship, columns)

    def per_call(work, repeats=1) -> str:
        start = time.process_time()
        for _ in range(repeats):
            work()
        return f"{(time.process_time() - start) / repeats / (n * m) * 1e9:.2f} ns a call"

    print_header("Rate", "Measured")
    with limited_threads(1):
        print_row("Packing, a", per_call(lambda: study.relationships.implicit(Runner(1))))
        kinship, columns = (
            study.relationships.implicit(Runner(1)),
            np.random.default_rng(0).normal(size=(n, WIDTH)),
        )
        print_row("A product with 32 columns, b", per_call(lambda: kinship.times(columns), 5))
        ImplicitKinship.times = counted
        mmr2.scan(study)
        ImplicitKinship.times = real
        ((problem,),) = start_run(study, study.traits, [model]).groups()
        test = LinearScoreTest.of(problem.mixed_model(model))
        job = ScreenJob(problem.markers, [Screen(test, test)])
        print_row("The scan's pass, c", per_call(lambda: [job(*span) for span in job.spans]))
        print_row("Products of `scan`, N", sum(strips))


PARTS = {part.__name__: part for part in (accuracy, bolt, loco, large, rates)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"among {', '.join(PARTS)}; by default all")
    parser.add_argument("--tiny", action="store_true", help="only show that the parts run")
    arguments = parser.parse_args()
    WORK.mkdir(exist_ok=True)
    for name in arguments.parts or PARTS:
        PARTS[name](dict.fromkeys(SIZES, (600, 2000)) if arguments.tiny else SIZES)
