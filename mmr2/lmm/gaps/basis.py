"""The weights 1 / (1 + λd) at every λ, as combinations of a few of them.

As a table of λ against the eigenvalues d they are a Cauchy matrix, whose rank at a given accuracy grows only
with the log of the range of d. The extreme eigenvalues, which would widen that range, are kept apart.
"""

from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.lmm.grid import RatioAxis

# The largest relative error of any one weight. In a sum over the eigenvalues most of it cancels.
TOLERANCE = 3e-5
_EXTREMES = 16
_MOST_FUNCTIONS = 40
_TRIED_RATIOS = 61


@dataclass(frozen=True, eq=False)
class WeightBasis:
    values: Floats
    extremes: Ints
    functions: Floats
    """(r, eigenvalues). The first is all ones, and the others are zero at the ``extremes``."""

    @classmethod
    def of(cls, values: Floats, max_ratio: float) -> "WeightBasis":
        """The fewest functions that serve up to ``max_ratio``. ``values`` are in rising order."""
        count = min(_EXTREMES, len(values) // 16) if max_ratio else 0
        extremes = np.r_[:count, len(values) - count : len(values)]
        bulk = np.delete(values, extremes)
        axis = RatioAxis(min(bulk[0], 0.9 * bulk[-1]), bulk[-1], max_ratio)
        tried = axis.ratio(np.linspace(0, axis.length, _TRIED_RATIOS))
        for size in range(1, _MOST_FUNCTIONS):
            even = np.linspace(0, 1, size)
            ratios = axis.ratio(axis.length * (even + np.sin(np.pi * even / 2) ** 2) / 2)
            functions = (1 + ratios[:, None] * bulk[0]) / (1 + ratios[:, None] * values)
            functions[1:, extremes] = 0
            basis, wanted = cls(values, extremes, functions), 1 / (1 + tried[:, None] * values)
            if np.abs(basis.weights(basis.coefficients(wanted)) / wanted - 1).max() < TOLERANCE:
                break
        return basis

    def coefficients(self, weights: Floats) -> Floats:
        """(J, r + extremes) for (J, eigenvalues) ``weights``, with the least squared relative error."""
        relative = np.delete(self.functions.T / weights[:, :, None], self.extremes, axis=1)
        # The triangle of the columns and the target together holds the whole least-squares problem.
        joined = np.concatenate([relative, np.ones((*relative.shape[:2], 1))], axis=2)
        triangle = np.asarray(np.linalg.qr(joined, "r"))
        count = len(self.functions)
        found = (np.linalg.pinv(triangle[:, :count, :count], 1e-12) @ triangle[:, :count, count:])[:, :, 0]
        return np.hstack([found, weights[:, self.extremes] - found[:, :1]])

    def weights(self, coefficients: Floats) -> Floats:
        count = len(self.functions)
        weights = coefficients[:, :count] @ self.functions
        weights[:, self.extremes] += coefficients[:, count:]
        return np.asarray(weights)
