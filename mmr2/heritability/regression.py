"""Genetic correlation regression and its leave-one-out jackknife, from row sums."""

import math
from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.heritability.thresholds import Thresholds
from mmr2.heritability.tiles import Relationships, Tile, Watcher

# Below this share of the first-order term's sum of squares, the second-order term is rounding error.
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True)
class Estimate:
    value: float
    se: float


@dataclass(frozen=True, eq=False)
class PairSums:
    """Sums over each individual's pairs, for the regression of Z on σg²u + σg⁴v.

    Z = zᵢzⱼ, u = cᵢcⱼG and v = cᵢcⱼ(tᵢtⱼ/2 − bᵢbⱼ)G², in the symbols of `Thresholds`. Each is a power of G
    between factors that belong to one individual, so its row sums are matrix-vector products.
    """

    by_individual: Floats
    """(5, individuals): Zu, Zv, uu, uv and vv."""

    @classmethod
    def of(cls, thresholds: Thresholds, relationships: Relationships, *watchers: Watcher) -> "PairSums":
        """One pass over the tiles, which ``watchers`` see too."""
        z, c, t, b = thresholds.standardised, thresholds.c, thresholds.t, thresholds.b
        factors = [
            np.column_stack([z * c]),
            np.column_stack([z * c * t, z * c * b, c**2]),
            np.column_stack([c**2 * t, c**2 * b]),
            np.column_stack([(c * t) ** 2, c**2 * t * b, (c * b) ** 2]),
        ]
        products = [np.zeros_like(factor) for factor in factors]
        for tile in relationships.tiles():
            _add_powers(tile, factors, products)
            for watcher in watchers:
                watcher.see(tile)
        first, second, third, fourth = (f * p for f, p in zip(factors, products, strict=True))
        zv, uv, vv = second @ [0.5, -1, 0], third @ [0.5, -1], fourth @ [0.25, -1, 1]
        return cls(np.array([first[:, 0], zv, second[:, 2], uv, vv]))

    def estimate(self, order: int) -> Estimate:
        """σg² and its jackknife standard error, from the expansion to ``order`` 1 or 2."""
        total = self.by_individual.sum(axis=1, keepdims=True) / 2
        sums = np.hstack([total, total - self.by_individual])
        if not sums[2].min() > 1e-9 * sums[2, 0]:
            raise InputError(
                "The relationships between individuals are all zero, or all involve one individual, so they "
                "say nothing about heritability. Check the kinship matrix."
            )
        values = sums[0] / sums[2] if order == 1 else _second_order(*sums)
        left_out = values[1:]
        return Estimate(float(values[0]), math.sqrt((len(left_out) - 1) * left_out.var()))


def _add_powers(tile: Tile, factors: list[Floats], products: list[Floats]) -> None:
    power = np.ones_like(tile.values)
    for factor, product in zip(factors, products, strict=True):
        power *= tile.values
        product[tile.rows] += power @ factor[tile.columns]
        product[tile.columns] += power.T @ factor[tile.rows]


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
