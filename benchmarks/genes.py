"""Time and peak memory of `mmr2 scan --genes` on the example data, with large made-up annotations.

Usage: python benchmarks/genes.py [--megabytes 500]
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np
from measure import WORK, cost, measure, print_header, print_row

DATA = Path(__file__).resolve().parents[1] / "data"
EXONS, CHROMOSOMES, LENGTH = 8, 10, 150_000_000


def gene_alone(chrom: int, start: int, gene: str, words: str) -> str:
    text = f"ID=gene:{gene};Name={gene};description={words}"
    return f"{chrom}\tx\tgene\t{start}\t{start + 3000}\t.\t+\t.\t{text}\n"


def gff3(chrom: int, start: int, gene: str, words: str) -> str:
    rows = [
        ("mRNA", start, start + 3000, f"ID=transcript:{gene}.1;Parent=gene:{gene};biotype=protein_coding")
    ]
    for first in range(start, start + 400 * EXONS, 400):
        text = f"ID={gene}.1.{first};Parent=transcript:{gene}.1;protein_id={gene}.p1"
        rows += [("exon", first, first + 200, text), ("CDS", first, first + 200, text)]
    parts = (f"{chrom}\tx\t{type}\t{first}\t{last}\t.\t+\t.\t{text}\n" for type, first, last, text in rows)
    return gene_alone(chrom, start, gene, words) + "".join(parts)


def gtf(chrom: int, start: int, gene: str, words: str) -> str:
    text = f'gene_id "{gene}"; transcript_id "{gene}.1"; gene_name "{gene}"; description "{words}";'
    firsts = range(start, start + 400 * EXONS, 400)
    return "".join(f"{chrom}\tx\texon\t{first}\t{first + 200}\t.\t+\t.\t{text}\n" for first in firsts)


LAYOUTS = {"GFF3, with transcripts and exons": gff3, "GTF, exons only": gtf, "GFF3, genes only": gene_alone}


def write(path: Path, layout: Callable[[int, int, str, str], str], size: float) -> int:
    """Returns the number of genes."""
    rng = np.random.default_rng(0)
    words = ["".join(rng.choice(list("acdeilmnoprstu"), 8)) for _ in range(2000)]
    descriptions = [" ".join(rng.choice(words, 12)) for _ in range(5000)]
    count = max(1, round(size / CHROMOSOMES / len(layout(5, LENGTH // 2, "G05g0000000", descriptions[0]))))
    with path.open("w") as stream:
        for chrom in range(1, CHROMOSOMES + 1):
            for number in range(count):
                start, gene = 1 + number * LENGTH // count, f"G{chrom:02}g{number:07}"
                stream.write(layout(chrom, start, gene, descriptions[number % len(descriptions)]))
    return count * CHROMOSOMES


@click.command()
@click.option("--megabytes", type=click.FloatRange(0, min_open=True), default=500)
def main(megabytes: float) -> None:
    WORK.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        path, out = Path(folder) / "genes", Path(folder) / "out"
        scan = [sys.executable, "-m", "mmr2", "scan", "--pheno", DATA / "traits.tsv", "--trait", "sim_yield"]
        scan += ["--geno", DATA / "genotypes.hmp.txt", "--loci", "--no-report", "--out", out, "--overwrite"]
        print_header("Annotation", "MB", "Genes", "Whole command")
        print_row("None", 0, 0, cost([measure(scan)]))
        for name, layout in LAYOUTS.items():
            genes, run = (
                write(path, layout, 1e6 * megabytes),
                measure([*scan, "--genes", path, "--gene-kb", "50"]),
            )
            print_row(name, f"{path.stat().st_size / 1e6:.0f}", f"{genes:,}", cost([run]))


if __name__ == "__main__":
    main()
