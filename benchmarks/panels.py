"""The data of the benchmarks, made once and kept in benchmarks/work."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
from measure import WORK

from mmr2.io import read_genotypes

GEMMA_EXAMPLES = Path("/usr/share/doc/gemma/example")
_BLOCK = 2000
_GROUPS = 5
# PLINK's two-bit codes for 0, 1 and 2 copies of A1, and for a missing call.
_BED_CODES = np.array([3, 2, 0, 1], np.uint8)


def gemma_example(name: str) -> Path | None:
    """A PLINK set from Debian's gemma-doc package, if it is installed."""
    if not (GEMMA_EXAMPLES / f"{name}.bed.gz").exists():
        return None
    for suffix in (".bed", ".bim", ".fam"):
        if not (WORK / f"{name}{suffix}").exists():
            (WORK / f"{name}{suffix}").write_bytes(
                gzip.decompress((GEMMA_EXAMPLES / f"{name}{suffix}.gz").read_bytes())
            )
    return WORK / name


def simulated(individuals: int, markers: int) -> Path:
    """Outbreds from five diverged groups, 1% of calls missing, and 20 traits with h² = 0.5."""
    prefix = WORK / f"simulated_{individuals}_{markers}"
    if prefix.with_suffix(".fam").exists():
        return prefix
    rng = np.random.default_rng(1)
    genetic = np.zeros((individuals, 20))
    with prefix.with_suffix(".bed").open("wb") as bed:
        bed.write(bytes([0x6C, 0x1B, 0x01]))
        for start in range(0, markers, _BLOCK):
            calls = _calls(rng, min(_BLOCK, markers - start), individuals)
            genetic += calls[::100].T @ rng.normal(size=(len(calls[::100]), 20))
            calls[rng.random(calls.shape, np.float32) < 0.01] = 3
            codes = np.pad(_BED_CODES[calls], ((0, 0), (0, -individuals % 4)))
            bed.write(sum(codes[:, index::4] << 2 * index for index in range(4)).tobytes())
    traits = (genetic - genetic.mean(axis=0)) / genetic.std(axis=0) + rng.normal(size=genetic.shape)
    ids = [f"line{index}" for index in range(individuals)]
    pd.DataFrame(traits, pd.Index(ids, name="id")).add_prefix("trait").to_csv(prefix.with_suffix(".csv"))
    with prefix.with_suffix(".bim").open("w") as bim:
        bim.writelines(f"{1 + 10 * j // markers}\tsnp{j}\t0\t{100 * (j + 1)}\tA\tG\n" for j in range(markers))
    prefix.with_suffix(".fam").write_text(
        "".join(f"{i} {i} 0 0 0 {y:.6f}\n" for i, y in zip(ids, traits[:, 0], strict=True))
    )
    return prefix


def _calls(rng: np.random.Generator, markers: int, individuals: int) -> np.ndarray:
    ancestral = rng.uniform(0.05, 0.5, (markers, 1))
    by_group = rng.beta(19 * ancestral, 19 * (1 - ancestral), (markers, _GROUPS)).astype(np.float32)
    frequency = by_group[:, np.arange(individuals) % _GROUPS]
    return (rng.random((2, *frequency.shape), np.float32) < frequency).sum(axis=0, dtype=np.uint8)


def as_text(prefix: Path, suffix: str) -> Path:
    """The same panel as two-letter HapMap (".hmp.txt") or as VCF (".vcf")."""
    path = prefix.with_suffix(suffix)
    if path.exists():
        return path
    genotypes = read_genotypes(prefix.with_suffix(".bed"))
    if suffix == ".vcf":
        head = '##fileformat=VCFv4.2\n##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n'
        head += "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".replace(" ", "\t")
        lead, calls = "{1} {2} {0} G A . . . GT", np.array([b"\t0/0", b"\t0/1", b"\t1/1", b"\t./."])
    else:
        head = "rs# alleles chrom pos strand assembly# center protLSID assayLSID panelLSID QCcode".replace(
            " ", "\t"
        )
        lead, calls = "{0} G/A {1} {2} + NA NA NA NA NA NA", np.array([b"\tGG", b"\tAG", b"\tAA", b"\tNN"])
    rows = (row for block in genotypes.blocks() for row in calls[np.nan_to_num(block, nan=3).astype(int)])
    with path.open("wb") as stream:
        stream.write(("\t".join([head, *genotypes.samples]) + "\n").encode())
        for marker, row in zip(genotypes.markers.itertuples(index=False), rows, strict=True):
            stream.write(lead.format(*marker).replace(" ", "\t").encode() + row.tobytes() + b"\n")
    return path
