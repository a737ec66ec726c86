"""Makes the data, runs mmr2 and the peers on PATH, and prints the tables of docs/performance.md."""

import shutil
import sys
from collections.abc import Iterator
from importlib.util import find_spec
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
from panels import as_text, gemma_example, simulated

HERE = Path(__file__).resolve().parent


def panels() -> Iterator[Path]:
    yield from filter(None, map(gemma_example, ("mouse_hs1940", "HLC")))
    yield simulated(2000, 100_000)
    yield simulated(300, 1_000_000)


def scan(prefix: Path, *options: str | Path, report: bool = False) -> list[Command]:
    common = ["--model", "K", "--maf", "0.01", "--out", "mmr2", "--overwrite"] + ["--no-report"] * (
        not report
    )
    return [[MMR2, "scan", "--geno", prefix.with_suffix(".bed"), *common, *options]]


def jamma(prefix: Path) -> list[Command]:
    common = ["jamma", "--no-telemetry", "-bfile", prefix, "-maf", "0.01", "-outdir", "jamma", "-o", "run"]
    return [[*common, "-gk", "1"], [*common, "-lmm", "2", "-k", "jamma/run.cXX.npy"]]


def janusx(prefix: Path) -> list[Command]:
    """Its exact scan with likelihood ratios. It caches the kinship, so each run has a new folder."""
    fam = pd.read_csv(prefix.with_suffix(".fam"), sep=r"\s+", header=None, dtype={1: str})
    traits = pd.DataFrame({"id": fam[1], "trait": fam[5].where(fam[5] != -9)})
    traits.to_csv(pheno := WORK / f"{prefix.name}.janusx.tsv", sep="\t", index=False, na_rep="NA")
    files = [prefix.with_suffix(suffix) for suffix in (".bed", ".bim", ".fam")]
    inputs = ["-bfile", f"janusx/{prefix.name}", "-p", pheno, "-maf", "0.01", "-geno", "0.2"]
    return [
        ["rm", "-rf", "janusx"],
        ["mkdir", "janusx"],
        ["ln", *files, "janusx"],
        ["jx", "gwas", *inputs, "-lmm2", "-force-model", "-o", "janusx"],
    ]


def gemma(prefix: Path) -> list[Command]:
    common = ["gemma", "-bfile", prefix, "-maf", "0.01", "-outdir", "gemma", "-o", prefix.name]
    return [[*common, "-gk", "1"], [*common, "-lmm", "2", "-k", f"gemma/{prefix.name}.cXX.txt"]]


PEERS = {"jamma": jamma, "jx": janusx}


def speed(rounds: int) -> None:
    print_header("Data", "mmr2", "JAMMA", "JAMMA / mmr2", "JanusX", "JanusX / mmr2", "mmr2 / bare algebra")
    for prefix in panels():
        peers = {name: commands(prefix) for name, commands in PEERS.items() if shutil.which(name)}
        runs = alternate({"mmr2": scan(prefix)} | peers, rounds)
        size = pd.read_csv(WORK / "mmr2/scans.tsv", sep="\t").iloc[0]
        floor = float(
            measure([sys.executable, HERE / "floor.py", str(size["n"]), str(size["markers"])]).output
        )
        cells = []
        for peer in PEERS:
            ran = runs.get(peer)
            cells += [cost(ran), f"{median_ratio(ran, runs['mmr2']):.1f}"] if ran else ["absent", ""]
        name = f"{prefix.name.split('_')[0]}, {size['n']:,} × {size['markers']:,}"
        print_row(name, cost(runs["mmr2"]), *cells, f"{median_seconds(runs['mmr2']) / floor:.1f}")


def centred_kinship(prefix: Path) -> Path:
    """GEMMA's kinship as GEMMA uses it: centred again on the individuals that have the trait."""
    fam = pd.read_csv(prefix.with_suffix(".fam"), sep=r"\s+", header=None, dtype={1: str})
    measured = (fam[5].notna() & (fam[5] != -9)).to_numpy()
    kinship = np.loadtxt(WORK / f"gemma/{prefix.name}.cXX.txt")[np.ix_(measured, measured)]
    kinship -= kinship.mean(axis=0)
    kinship -= kinship.mean(axis=1, keepdims=True)
    ids, path = pd.Index(fam[1][measured], name="id"), WORK / f"{prefix.name}.kinship.tsv"
    pd.DataFrame(kinship, ids, ids).to_csv(path, sep="\t")
    return path


def agreement(rounds: int) -> None:
    """GEMMA's kinship goes to both programs, and its time is set beside one plain mmr2 run."""
    if not shutil.which("gemma"):
        return
    print_header(
        "Data", "GEMMA", "GEMMA / mmr2", "Markers in both", "Largest difference in log10 p_lrt", "Over 1e-3"
    )
    for prefix in panels():
        theirs, ours = measure(*gemma(prefix)), measure(*scan(prefix))
        measure(*scan(prefix, "--kinship", centred_kinship(prefix), "--kinship-as-given"))
        [table] = (WORK / "mmr2/scan").iterdir()
        expected = pd.read_csv(WORK / f"gemma/{prefix.name}.assoc.txt", sep="\t", dtype={"chr": str})
        both = pd.read_csv(table, sep="\t", low_memory=False).merge(
            expected, left_on="marker", right_on="rs", suffixes=("", "_gemma")
        )
        gap = np.abs(np.log10(both["p_lrt"] / both["p_lrt_gemma"]))
        both[~(gap <= 1e-3)].to_csv(WORK / f"{prefix.name}.exceptions.tsv", sep="\t", index=False)
        ratio = f"{theirs.seconds / ours.seconds:.0f}"
        print_row(
            prefix.name, cost([theirs]), ratio, f"{len(both):,}", f"{gap.max():.1e}", (~(gap <= 1e-3)).sum()
        )


def scaling(rounds: int) -> None:
    wide, long = simulated(2000, 100_000), simulated(300, 1_000_000)
    pairs = {
        "300 × 1M against 300 × 100k": (scan(long), scan(simulated(300, 100_000))),
        "20 traits against one, 2,000 × 100k": (scan(wide, "--pheno", wide.with_suffix(".csv")), scan(wide)),
        "BLAS against lookups, 2,000 × 100k": ([["env", "MMR2_NO_JIT=1", *scan(wide)[0]]], scan(wide)),
        "With the report against without, 300 × 1M": (scan(long, report=True), scan(long)),
        "Parquet against TSV, 300 × 1M": (scan(long, "--format", "parquet"), scan(long)),
    }
    print_header("Comparison", "First", "Second", "Ratio")
    for name, (first, second) in pairs.items():
        runs = alternate({"first": first, "second": second}, rounds)
        print_row(name, cost(runs["first"]), cost(runs["second"]), f"{median_ratio(*runs.values()):.2f}")


def calibration(rounds: int) -> None:
    print_header("Data", "Trait", "Default", "`--method ml`", "Ratio")
    for prefix in (simulated(2000, 100_000), simulated(300, 1_000_000)):
        normal = pd.read_csv(prefix.with_suffix(".csv"), index_col=0)["trait0"]
        normal /= normal.std()
        shapes = {
            "normal": normal,
            "skewed": np.exp(normal),
            "two-valued": 1 * (normal > normal.quantile(0.85)),
        }
        pd.DataFrame(shapes).to_csv(pheno := WORK / "shapes.csv")
        for shape in shapes:
            given = (prefix, "--pheno", pheno, "--trait", shape)
            runs = alternate({"default": scan(*given), "ml": scan(*given, "--method", "ml")}, rounds)
            size = " × ".join(f"{int(count):,}" for count in prefix.name.split("_")[1:])
            print_row(
                size, shape, cost(runs["default"]), cost(runs["ml"]), f"{median_ratio(*runs.values()):.2f}"
            )


def large(rounds: int) -> None:
    print_header("Job", "Cost")
    print_row("Scan of 10,000 × 100k", cost([measure(*scan(simulated(10_000, 100_000)))]))


def start_up(rounds: int) -> None:
    runs = alternate({"help": [[MMR2, "--help"]], "demo": [[MMR2, "demo", "--overwrite"]]}, rounds)
    print_header("Job", "Cost")
    print_row("`mmr2 --help`", f"{median_seconds(runs['help']):.2f} s")
    print_row("`mmr2 demo`", cost(runs["demo"]))


def parsing(rounds: int) -> None:
    """Timed inside each process, after the imports."""

    def timed(statement: str, module: str = "mmr2.io.genotypes.read") -> list[Command]:
        code = f"import time, {module}; t = time.time(); {statement}; print(time.time() - t)"
        return [[sys.executable, "-c", code]]

    hapmap, vcf = (as_text(simulated(300, 100_000), suffix) for suffix in (".hmp.txt", ".vcf"))
    programs = {path.suffix: timed(f"mmr2.io.read_genotypes({str(path)!r})") for path in (hapmap, vcf)}
    if find_spec("allel"):
        programs["allel"] = timed(f"all(True for _ in allel.iter_vcf_chunks({str(vcf)!r})[3])", "allel")
    runs = {
        name: np.array([float(run.output) for run in found])
        for name, found in alternate(programs, rounds).items()
    }
    print_header("Text genotypes, 300 × 100k", "Speed")
    print_row("HapMap", f"{hapmap.stat().st_size / 1e6 / np.median(runs['.txt']):.0f} MB/s")
    if "allel" in runs:
        print_row("VCF", f"{np.median(runs['.vcf'] / runs['allel']):.2f} times scikit-allel's bare parse")


PARTS = {part.__name__: part for part in (speed, agreement, scaling, calibration, large, start_up, parsing)}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--rounds", default=3, help="Alternating runs of each program.")
def main(parts: tuple[str, ...], rounds: int) -> None:
    WORK.mkdir(exist_ok=True)
    for name in parts or PARTS:
        PARTS[name](rounds)


if __name__ == "__main__":
    main()
