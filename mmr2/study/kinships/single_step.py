"""One matrix H from a pedigree and the markers of some of its members (Legarra, Aguilar and Misztal 2009)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.markers import MarkerSet


@dataclass(frozen=True, eq=False)
class SingleStep:
    """H = A + T′(G* − A₂₂)T, where 2 stands for the genotyped and G* = a + ``slope``·G."""

    markers: MarkerSet
    """Among the genotyped."""
    descent: Floats
    """T = A₂₂⁻¹A₂. (genotyped, individuals): each individual's regression on the genotyped."""
    slope: float


def single_step(
    pedigree: Floats, genomic: Floats, markers: MarkerSet, genotyped: Ints, wanted: Ints
) -> tuple[Floats, SingleStep]:
    """H among the ``wanted`` rows of ``pedigree``; ``genomic`` is among its ``genotyped`` rows.

    G takes the mean and the mean diagonal of A₂₂, so that both count from one base (Christensen et al. 2012).
    No inverse of G is needed, so it is not blended with A₂₂.
    """
    known = pedigree[np.ix_(genotyped, genotyped)]
    spread = genomic.diagonal().mean() - genomic.mean()
    if not spread > 0:
        raise InputError(
            "--single-step needs markers that differ among the genotyped members of the pedigree."
        )
    slope = float((known.diagonal().mean() - known.mean()) / spread)
    tuned = known.mean() + slope * (genomic - genomic.mean())
    across = pedigree[np.ix_(genotyped, wanted)]
    try:
        descent = linalg.cho_solve(linalg.cho_factor(known), across)
    except np.linalg.LinAlgError:  # lines that selfing has made identical
        descent = linalg.pinvh(known) @ across
    joined = pedigree[np.ix_(wanted, wanted)] + descent.T @ (tuned - known) @ descent
    return (joined + joined.T) / 2, SingleStep(markers, descent, slope)
