"""Estimators of kinship, each as the numerator and denominator that one block of markers adds.

Below, x is a dosage, k the ploidy and p the allele frequency. Except in VanRaden's estimator, the sums for
a pair run over the markers called in both individuals, as in PLINK, GCTA and SPAGeDi.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from mmr2.arrays import Floats
from mmr2.compute.products import gram
from mmr2.markers import PASSED, MarkerBlock

Ratio: TypeAlias = tuple[Floats, Floats | float]


@dataclass(frozen=True)
class Calls:
    """A block of markers, and the means to see its calls again, since centring hides which were missing."""

    block: MarkerBlock
    ploidy: int
    read: Callable[[], Floats]
    """The unfiltered dosages of the block's span."""

    @cached_property
    def dosages(self) -> Floats:
        """Markers that passed × individuals, NaN where missing."""
        return np.asarray(self.read()[self.block.status == PASSED], self.block.centred.dtype)

    def shared(self, weights: Floats | None = None) -> Floats | float:
        """For each pair, the total weight of the markers called in both; one number if none is missing."""
        centred = self.block.centred
        weights = np.ones(len(centred)) if weights is None else weights
        partial = self.block.called < centred.shape[1]
        complete = float(weights[~partial].sum())
        if not partial.any():
            return complete
        roots = ~np.isnan(self.dosages[partial]) * np.sqrt(weights[partial, None]).astype(centred.dtype)
        return np.asarray(np.add(roots.T @ roots, complete, dtype=float))


def standardised_dosages(block: MarkerBlock, ploidy: int) -> Floats:
    """(x − kp) / √(kp(1 − p)), markers × individuals, with 0 for a missing call."""
    return block.centred / _spread(block, ploidy)[:, None]


def _spread(block: MarkerBlock, ploidy: int) -> Floats:
    return np.sqrt(ploidy * block.frequency * (1 - block.frequency)).astype(block.centred.dtype)


def _vanraden(calls: Calls) -> Ratio:
    """Σ(xᵢ − kp)(xⱼ − kp) / (k Σp(1 − p)), with a missing call at the mean (VanRaden 2008)."""
    block = calls.block
    return gram(block.centred, block.mean), calls.ploidy * float(block.frequency @ (1 - block.frequency))


def _standardised(calls: Calls) -> Ratio:
    """The mean of (xᵢ − kp)(xⱼ − kp) / (kp(1 − p)) (Yang et al. 2011)."""
    block = calls.block
    return gram(block.centred, block.mean, _spread(block, calls.ploidy)), calls.shared()


def _identity_by_state(calls: Calls) -> Ratio:
    """The mean of 1 − |xᵢ − xⱼ| / k.

    With s = ±1 for whether an individual has at least t copies, |xᵢ − xⱼ| is the sum of (1 − sᵢsⱼ) / 2
    over t = 1…k, which makes it a matrix product.
    """
    shared = calls.shared()
    agreement = np.zeros((calls.dosages.shape[1],) * 2)
    for fewer in range(calls.ploidy):
        signs = np.nan_to_num(2 * np.clip(calls.dosages - fewer, 0, 1) - 1, copy=False)
        agreement += signs.T @ signs
    return (agreement / calls.ploidy + shared) / 2, shared


def _loiselle(calls: Calls) -> Ratio:
    """Σ[(xᵢ/k − p)(xⱼ/k − p) + p(1 − p) / (copies called − 1)] / Σp(1 − p) (Loiselle et al. 1995).

    The published sums are over all alleles; a marker's second allele doubles both and so drops out.
    """
    block = calls.block
    diversity = block.frequency * (1 - block.frequency)
    bias = calls.shared(diversity / np.maximum(calls.ploidy * block.called - 1, 1))
    return gram(block.centred, block.mean) / calls.ploidy**2 + bias, calls.shared(diversity)


def _ritland(calls: Calls) -> Ratio:
    """The mean of Σₐ pᵢₐpⱼₐ / pₐ − 1 (Ritland 1996), which with two alleles is the standardised K / k."""
    numerator, denominator = _standardised(calls)
    return numerator / calls.ploidy, denominator


def _dominance(calls: Calls) -> Ratio:
    """Diploids with 0, 1 and 2 copies are coded −2p², 2pq and −2q², over Σ(2pq)² (Vitezica et al. 2013).

    A missing call is 0, and an imputed dosage lies between its neighbours.
    """
    block = calls.block
    p = block.frequency[:, None].astype(block.centred.dtype)
    expected = 2 * p * (1 - p)
    coded = np.nan_to_num(1 - np.abs(calls.dosages - 1) - expected - (1 - 2 * p) * block.centred, copy=False)
    return coded.T @ coded, float(np.square(expected, dtype=float).sum())


ESTIMATORS: dict[str, Callable[[Calls], Ratio]] = {
    "vanraden": _vanraden,
    "standardised": _standardised,
    "ibs": _identity_by_state,
    "loiselle": _loiselle,
    "ritland": _ritland,
    "dominance": _dominance,
}
