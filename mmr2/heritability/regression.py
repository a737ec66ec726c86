"""Genetic correlation regression and its standard error, from one pass over the pairs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats
from mmr2.compute.runner import split
from mmr2.errors import InputError
from mmr2.heritability.thresholds import Thresholds
from mmr2.heritability.tiles import Relationships, Tile, Watcher

# Below this share of the first-order term's sum of squares, the second-order term is rounding error.
_NEGLIGIBLE = 1e-14
# Pairs whose terms are formed at once: few enough to stay in the processor's cache.
_STRIP_CELLS = 1 << 13


@dataclass(frozen=True)
class Estimate:
    value: float
    se: float


@dataclass(frozen=True, eq=False)
class PairSums:
    """Sums over pairs, for the regression of Z on σg²u + σg⁴v.

    Z = zᵢzⱼ, u = cᵢcⱼG and v = cᵢcⱼ(tᵢtⱼ/2 − bᵢbⱼ)G², in the symbols of `Thresholds`. A pair's five terms are
    Zu, Zv, uu, uv and vv.
    """

    thresholds: Thresholds
    by_individual: Floats
    """(5, individuals): the terms, summed over each individual's pairs."""
    products: Floats
    """(5, 5): each term times each other, summed over all pairs."""

    @classmethod
    def of(cls, thresholds: Thresholds, relationships: Relationships, *watchers: Watcher) -> "PairSums":
        """One pass over the tiles, which ``watchers`` see too."""
        factors = np.array([thresholds.standardised, thresholds.c, thresholds.t, thresholds.b])
        by_individual, products = np.zeros((5, relationships.size)), np.zeros((5, 5))
        for tile in relationships.tiles():
            for rows, terms in _strips_of_terms(tile, factors):
                by_individual[:, rows] += terms.sum(axis=2)
                by_individual[:, tile.columns] += terms.sum(axis=1)
                flat = terms.reshape(5, -1)
                products += flat @ flat.T
            for watcher in watchers:
                watcher.see(tile)
        return cls(thresholds, by_individual, products)

    def estimate(self, order: int) -> Estimate:
        """h² = σg² / (1 + σt²) and its standard error, from the expansion to ``order`` 1 or 2."""
        total = self.by_individual.sum(axis=1, keepdims=True) / 2
        sums = np.hstack([total, total - self.by_individual])
        if not sums[2].min() > 1e-9 * sums[2, 0]:
            raise InputError(
                "The relationships between individuals are all zero, or all involve one individual, so they "
                "say nothing about heritability. Check the kinship matrix."
            )
        values = sums[0] / sums[2] if order == 1 else _second_order(*sums)
        genetic, liability = float(values[0]), 1 + self.thresholds.variance
        h2 = genetic / liability
        jackknife = self._jackknife_variance(values[1:], h2)
        pairs = self._pair_variance(genetic, order, total[:, 0])
        # A pair leaves with each of its two members, so the jackknife holds the pairs' variance twice. The
        # rest is the individuals' own, which only chance makes negative.
        individuals = max(jackknife - 2 * pairs, 0)
        return Estimate(h2, math.sqrt(pairs + individuals) / liability)

    def _jackknife_variance(self, left_out: Floats, h2: float) -> float:
        """Of (1 + σt²)h², as if the thresholds were fitted again without each individual."""
        influence = self.thresholds.after_refitting(left_out.mean() - left_out)
        influence -= h2 * self.thresholds.variance_influence
        return float(influence @ influence)

    def _pair_variance(self, theta: float, order: int, total: Floats) -> float:
        """The sum of squares of each pair's own pull on σg² = ``theta``."""
        # The estimating equation and minus its derivative, as weights of the five terms.
        equation, slope = np.array([[1, 0, -theta, 0, 0], [0, 0, 1, 0, 0]])
        if order == 2:
            equation = np.array([1, 2 * theta, -theta, -3 * theta**2, -2 * theta**3])
            slope = np.array([0, -2, 1, 6 * theta, 6 * theta**2])
        return max(float(equation @ self.products @ equation), 0) / float(slope @ total) ** 2


def _strips_of_terms(tile: Tile, factors: Floats) -> Iterator[tuple[slice, Floats]]:
    """Rows of the study with their (5, rows, columns) terms. ``factors`` holds z, c, t and b."""
    height, width = tile.values.shape
    zj, cj, tj, bj = factors[:, tile.columns]
    for start, stop in split(0, height, max(1, _STRIP_CELLS // width)):
        rows, g = slice(tile.rows.start + start, tile.rows.start + stop), tile.values[start:stop]
        zi, ci, ti, bi = factors[:, rows, None]
        z, u = zi * zj, ci * cj * g
        v = u * g * (ti / 2 * tj - bi * bj)
        yield rows, np.array([z * u, z * v, u * u, u * v, v * v])


def _second_order(zu: Floats, zv: Floats, uu: Floats, uv: Floats, vv: Floats) -> Floats:
    """The minimum of Σ(Z − θu − θ²v)² that is nearest to the first-order estimate, for many sums at once."""
    first = zu / uu
    if (vv <= _NEGLIGIBLE * uu).any():
        return first
    # The derivative is proportional to 2vv·θ³ + 3uv·θ² + (uu − 2zv)·θ − zu.
    companion = np.tile(np.eye(3, k=-1), (len(first), 1, 1))
    companion[:, 0] = (np.array([-3 * uv, 2 * zv - uu, zu]) / (2 * vv)).T
    roots = np.linalg.eigvals(companion).T
    theta = roots.real
    minimum = (roots.imag == 0) & (6 * vv * theta**2 + 6 * uv * theta + uu - 2 * zv >= 0)
    nearest = np.where(minimum, np.abs(theta - first), np.inf).argmin(axis=0)
    return np.asarray(theta[nearest, np.arange(len(first))])
