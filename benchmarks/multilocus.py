"""Times ``--multi-locus`` against JanusX and PANICLE, from a .bed file to the table of all markers."""

import shutil
from pathlib import Path

import click
import numpy as np
import pandas as pd
from measure import (
    MMR2,
    WORK,
    Command,
    alternate,
    cost,
    measure,
    median_ratio,
    median_seconds,
    print_header,
    print_row,
)
from panels import as_text, simulated

from mmr2.io import read_genotypes

CAUSAL = 8


def with_loci(prefix: Path) -> Path:
    """Eight markers explain 45% of this trait. One without loci would end the methods before their search."""
    genotypes, rng = read_genotypes(prefix.with_suffix(".bed")), np.random.default_rng(2)
    rows = rng.permutation(len(genotypes.markers))[: 10 * CAUSAL]
    calls = np.vstack([genotypes.dosages.read(row, row + 1) for row in rows])
    calls = calls[np.nanmean(calls, axis=1) > 0.2][:CAUSAL]
    standard = np.nan_to_num((calls - np.nanmean(calls, axis=1)[:, None]) / np.nanstd(calls, axis=1)[:, None])
    rest = pd.read_csv(prefix.with_suffix(".csv"), index_col="id")["trait0"]
    trait = standard.sum(axis=0) * np.sqrt(0.45 / CAUSAL) + rest / rest.std() * np.sqrt(0.55)
    trait.rename("y").rename_axis("ID").to_csv(pheno := prefix.with_suffix(".loci.tsv"), sep="\t")
    return pheno


def programs(prefix: Path) -> dict[str, list[Command]]:
    """Each makes three principal components and uses every core. JanusX starts without its cached kinship."""
    pheno, folder = with_loci(prefix), WORK / "multilocus"
    bed = folder / "panel.bed"
    fresh: list[Command] = [["rm", "-rf", folder], ["mkdir", folder]]
    fresh += [
        ["ln", prefix.with_suffix(suffix), bed.with_suffix(suffix)] for suffix in (".bed", ".bim", ".fam")
    ]
    ours = [MMR2, "scan", "--geno", bed, "--pheno", pheno, "--no-report", "--out", folder / "mmr2"]
    commands: dict[str, Command] = {
        "mmr2 scan alone": ours,
        "mmr2 MLMM": [*ours, "--multi-locus", "mlmm"],
        "mmr2 FarmCPU": [*ours, "--multi-locus", "farmcpu"],
        "mmr2 BLINK": [*ours, "--multi-locus", "blink"],
    }
    if shutil.which("jx"):
        janusx = ["jx", "gwas", "-bfile", bed.with_suffix(""), "-p", pheno, "-q", "3", "-maf", "0.05"]
        commands["JanusX FarmCPU"] = [*janusx, "-farmcpu", "-o", folder / "janusx"]
    if shutil.which("panicle-gwas"):
        # PANICLE 0.5.0 fails on a .bed. It gets a VCF, which an untimed run turns into its binary cache.
        panicle = ["panicle-gwas", "-g", as_text(prefix, ".vcf"), "-p", pheno, "-o", folder / "panicle"]
        panicle += ["--min-maf", "0.05", "--ncpus", "0", "--outputs", "all_marker_pvalues"]
        measure(*fresh, [*panicle, "--methods", "GLM"])
        commands |= {f"PANICLE {method}": [*panicle, "--methods", method] for method in ("FarmCPU", "BLINK")}
    return {name: [*fresh, command] for name, command in commands.items()}


@click.command()
@click.option("--rounds", default=3)
@click.option("--individuals", default=1000)
@click.option("--markers", default=200_000)
def main(rounds: int, individuals: int, markers: int) -> None:
    WORK.mkdir(exist_ok=True)
    runs = alternate(programs(simulated(individuals, markers)), rounds)
    fewer = alternate(programs(simulated(individuals, markers // 4)), 1)
    print_header("Program", f"{individuals:,} × {markers:,}", f"{individuals:,} × {markers // 4:,}")
    for name in runs:
        print_row(name, cost(runs[name]), cost(fewer[name]))
    print_header("Method", "Faster peer", "Its time / mmr2's")
    for method in ("FarmCPU", "BLINK"):
        if peers := [name for name in runs if name.endswith(method) and not name.startswith("mmr2")]:
            peer = min(peers, key=lambda name: median_seconds(runs[name]))
            print_row(method, peer, f"{median_ratio(runs[peer], runs[f'mmr2 {method}']):.1f}")


if __name__ == "__main__":
    main()
