"""A breeding population as PLINK files, made a chromosome at a time and kept in benchmarks/work."""

from pathlib import Path

import numpy as np
import pandas as pd

CHROMOSOMES = 20
_BREEDS, _SIBS, _DAMS_PER_SIRE, _ANCESTORS = 3, 10, 5, 60
# Crossovers on a chromosome: in the history of a parent's haplotype, and in one meiosis.
_OLD_CROSSOVERS, _CROSSOVERS = 20, 1
_MISSING = 0.005
_BLOCK = 250
# PLINK's two-bit codes for 0, 1 and 2 copies of A1, and for a missing call.
_BED_CODES = np.array([3, 2, 0, 1], np.uint8)


def families(folder: Path, individuals: int, markers: int) -> Path:
    """Full sibs within half sibs, in three breeds with LD. Returns the prefix of .bed, .bim, .fam and .tsv.

    The trait, in the .fam too, has h² = 0.5: ten markers give 0.1, and every tenth marker the rest.
    The .tsv also has it as a skewed trait, and as 10% of cases.
    """
    prefix = folder / f"families_{individuals}_{markers}"
    if prefix.with_suffix(".fam").exists():
        return prefix
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(1)
    dams = np.arange(individuals) // _SIBS
    sires = dams // _DAMS_PER_SIRE
    parents = np.array([dams, dams.max() + 1 + sires])
    breeds = np.zeros(parents.max() + 1, int)
    breeds[parents] = sires % _BREEDS
    chromosome = np.arange(markers) * CHROMOSOMES // markers
    effects = np.zeros((2, markers), np.float32)
    effects[0, ::10] = rng.normal(size=len(effects[0, ::10]))
    effects[1, rng.choice(markers, 10, replace=False)] = rng.choice([-1, 1], 10)
    genetic = np.zeros((2, individuals))
    with prefix.with_suffix(".bed").open("wb") as bed:
        bed.write(bytes([0x6C, 0x1B, 0x01]))
        done = 0
        for count in np.bincount(chromosome):
            for calls in _chromosome(rng, count, breeds, parents):
                own = effects[:, done : done + len(calls)]
                genetic += own[:, own.any(axis=0)] @ calls[own.any(axis=0)]
                done += len(calls)
                calls.ravel()[rng.integers(calls.size, size=int(_MISSING * calls.size))] = 3
                codes = np.pad(_BED_CODES[calls], ((0, 0), (0, -individuals % 4)))
                bed.write(sum(codes[:, index::4] << 2 * index for index in range(4)).tobytes())
    genetic = (genetic - genetic.mean(axis=1, keepdims=True)) / genetic.std(axis=1, keepdims=True)
    y = np.sqrt([0.4, 0.1]) @ genetic + np.sqrt(0.5) * rng.normal(size=individuals)
    ids = [f"animal{index}" for index in range(individuals)]
    traits = {"id": ids, "normal": y, "skewed": np.exp(y), "cases": (y > np.quantile(y, 0.9)).astype(int)}
    pd.DataFrame(traits).to_csv(prefix.with_suffix(".tsv"), sep="\t", index=False)
    place = np.arange(markers) - np.searchsorted(chromosome, chromosome) + 1
    step = 10**8 * CHROMOSOMES // markers
    prefix.with_suffix(".bim").write_text(
        "".join(f"{chromosome[j] + 1}\tsnp{j}\t0\t{step * place[j]}\tA\tG\n" for j in range(markers))
    )
    prefix.with_suffix(".fam").write_text(
        "".join(f"{name} {name} 0 0 0 {value:.6f}\n" for name, value in zip(ids, y, strict=True))
    )
    return prefix


def _chromosome(rng: np.random.Generator, count: int, breeds: np.ndarray, parents: np.ndarray):
    """Blocks of calls (markers, individuals). A parent's haplotypes are mosaics of its breed's ancestors."""
    first = np.repeat(breeds, 2) * _ANCESTORS
    copied = first + rng.integers(_ANCESTORS, size=len(first))
    inherited = 2 * parents + rng.integers(2, size=parents.shape)
    for start in range(0, count, _BLOCK):
        calls = np.empty((min(_BLOCK, count - start), parents.shape[1]), np.uint8)
        for row in calls:
            common = rng.uniform(0.1, 0.5)
            frequencies = rng.beta(19 * common, 19 * (1 - common), _BREEDS).repeat(_ANCESTORS)
            moved = rng.integers(len(first), size=rng.poisson(len(first) * _OLD_CROSSOVERS / count))
            copied[moved] = first[moved] + rng.integers(_ANCESTORS, size=len(moved))
            crossed = rng.integers(inherited.size, size=rng.poisson(inherited.size * _CROSSOVERS / count))
            inherited.ravel()[crossed] ^= 1
            alleles = (rng.random(len(frequencies)) < frequencies).astype(np.uint8)[copied]
            np.add(*alleles.take(inherited), out=row)
        yield calls
