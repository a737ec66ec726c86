"""Genomes of inbred lines: diverged groups, admixed parents, and families of recombinant lines."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from mmr2.arrays import Floats, Ints, Mask
from mmr2.simulate.species import Species

MARKERS_PER_BLOCK = 6
BLOCK_CORRELATION = 0.85
CROSSOVERS_PER_CHROMOSOME = 3.0


@dataclass(frozen=True)
class Inbreds:
    """Lines with their true ancestry."""

    dosages: NDArray[np.int8]
    """(individuals, markers), each 0 or 2."""
    ancestry: Floats
    """(individuals, groups); rows sum to 1."""


def simulate_map(species: Species, markers: int, rng: np.random.Generator) -> pd.DataFrame:
    """Scatter SNPs evenly at random over the species' chromosomes."""
    ends = np.cumsum(species.chromosome_megabases) * 1_000_000
    places = np.sort(rng.choice(ends[-1], size=markers, replace=False))
    chromosome = np.searchsorted(ends, places, side="right")
    effect = rng.integers(4, size=markers)
    bases = np.array(list("ACGT"))
    return pd.DataFrame(
        {
            "marker": numbered("sim_snp", markers),
            "chrom": (chromosome + 1).astype(str),
            "pos": places - np.r_[0, ends][chromosome] + 1,
            "effect_allele": bases[effect],
            "other_allele": bases[(effect + rng.integers(1, 4, size=markers)) % 4],
        }
    )


def numbered(prefix: str, count: int) -> list[str]:
    """Names that sort in numeric order."""
    width = len(str(count))
    return [f"{prefix}{number:0{width}d}" for number in range(1, count + 1)]


def simulate_inbreds(
    species: Species, individuals: int, marker_map: pd.DataFrame, rng: np.random.Generator
) -> Inbreds:
    """Draw each line as a recombinant of its family's two parents."""
    families = max(species.groups, round(individuals / species.family_size))
    parent_ancestry = _parent_ancestry(species, families, rng)
    first_parent = 2 * rng.integers(families, size=individuals)
    dosages = np.empty((individuals, len(marker_map)), dtype=np.int8)
    for columns in marker_map.groupby("chrom", sort=False).indices.values():
        parents = _parent_haplotypes(species, parent_ancestry, len(columns), rng)
        from_second = _recombine(individuals, len(columns), rng)
        span = slice(columns[0], columns[-1] + 1)
        dosages[:, span] = np.int8(2) * np.where(
            from_second, parents[first_parent + 1], parents[first_parent]
        )
    return Inbreds(dosages, (parent_ancestry[first_parent] + parent_ancestry[first_parent + 1]) / 2)


def _parent_ancestry(species: Species, families: int, rng: np.random.Generator) -> Floats:
    """Both parents of a family lean towards the same group, as breeders cross within a pool."""
    home = np.eye(species.groups)[np.repeat(np.arange(families) % species.groups, 2)]
    weights = rng.gamma(species.admixture + 1.5 * home)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _parent_haplotypes(species: Species, ancestry: Floats, markers: int, rng: np.random.Generator) -> Mask:
    """Balding-Nichols group frequencies; a normal variate shared within a block gives linkage."""
    block: Ints = np.cumsum(rng.random(markers) < 1 / MARKERS_PER_BLOCK)
    ancestral = rng.uniform(0.1, 0.9, size=markers)
    spread = (1 - species.fst) / species.fst
    by_group = rng.beta(ancestral * spread, (1 - ancestral) * spread, size=(species.groups, markers))
    shared = rng.standard_normal((len(ancestry), block[-1] + 1), dtype=np.float32)[:, block]
    own = rng.standard_normal((len(ancestry), markers), dtype=np.float32)
    latent = BLOCK_CORRELATION**0.5 * shared + (1 - BLOCK_CORRELATION) ** 0.5 * own
    return np.asarray(latent < ndtri(np.clip(ancestry @ by_group, 0, 1)))


def _recombine(individuals: int, markers: int, rng: np.random.Generator) -> Mask:
    """Whether each line has its second parent's allele at each marker of one chromosome."""
    switches = np.zeros((individuals, markers), dtype=bool)
    lines = np.repeat(np.arange(individuals), rng.poisson(CROSSOVERS_PER_CHROMOSOME, size=individuals))
    switches[lines, rng.integers(markers, size=len(lines))] = True
    switches[:, 0] = rng.random(individuals) < 0.5
    return np.logical_xor.accumulate(switches, axis=1)
