"""The weights 1 / (1 + λd) at every λ, as combinations of a few of them.

As a table of λ against the eigenvalues d they are a Cauchy matrix, whose rank at a given accuracy grows only
with the log of the range of d. The extreme eigenvalues, which would widen that range, are kept apart.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.lmm.grid import RatioAxis

# The largest relative error of any one weight. In a sum over the eigenvalues most of it cancels.
TOLERANCE = 3e-5
_ROUNDING = 1e-6
_EXTREMES = 16
_MOST_FUNCTIONS = 40
_TRIED_RATIOS = 61
_SAMPLED, _NEGLIGIBLE = 80, 1e-7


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
        wanted = 1 / (1 + axis.ratio(np.linspace(0, axis.length, _TRIED_RATIOS))[:, None] * values)
        for size in range(1, _MOST_FUNCTIONS):
            even = np.linspace(0, 1, size)
            ratios = axis.ratio(axis.length * (even + np.sin(np.pi * even / 2) ** 2) / 2)
            functions = (1 + ratios[:, None] * bulk[0]) / (1 + ratios[:, None] * values)
            functions[1:, extremes] = 0
            basis = cls(values, extremes, functions)
            if basis.error(wanted, basis.coefficients(wanted)) < TOLERANCE:
                break
        return basis

    def coefficients(self, weights: Floats) -> Floats:
        """(J, r + extremes) for (J, eigenvalues) ``weights``, with the least squared relative error.

        That includes rounding: large coefficients that cancel would be worthless in single precision.
        """
        relative = self.functions.T[self._sample] / weights[:, self._sample, None]
        count, lengths = len(self.functions), np.linalg.norm(relative, axis=1, keepdims=True)
        problem = np.zeros((len(weights), relative.shape[1] + count, count + 1))
        problem[:, :-count, :count], problem[:, :-count, count] = relative / lengths, 1
        problem[:, -count:, :count] = _ROUNDING * np.eye(count)
        # The triangle of the columns and the target together holds the whole least-squares problem.
        triangle = np.asarray(np.linalg.qr(problem, "r"))[:, :count]
        found = np.linalg.solve(triangle[:, :, :count], triangle[:, :, count:])[:, :, 0] / lengths[:, 0]
        return np.hstack([found, weights[:, self.extremes] - found[:, :1]])

    @cached_property
    def _sample(self) -> Ints:
        """Eigenvalues that stand for all but the extremes: evenly spaced in rank, and in their logs."""
        bulk = np.delete(np.arange(len(self.values)), self.extremes)
        logs = np.log(np.maximum(self.values[bulk] - min(self.values[bulk[0]], 0), 0) + _NEGLIGIBLE)
        by_log = np.searchsorted(logs, np.linspace(logs[0], logs[-1], _SAMPLED))
        by_rank = np.linspace(0, len(bulk) - 1, _SAMPLED).astype(int)
        return np.asarray(bulk[np.unique(np.clip([by_log - 1, by_log, by_rank], 0, len(bulk) - 1))])

    def error(self, weights: Floats, coefficients: Floats) -> float:
        """The largest relative error in these weights, with that of rounding each term."""
        rounding = _ROUNDING * np.abs(coefficients[:, : len(self.functions)]) @ self.functions
        errors = (np.abs(self.weights(coefficients) - weights) + rounding) / weights
        return float(np.delete(errors, self.extremes, axis=1).max())

    def weights(self, coefficients: Floats) -> Floats:
        count = len(self.functions)
        weights = coefficients[:, :count] @ self.functions
        weights[:, self.extremes] += coefficients[:, count:]
        return np.asarray(weights)
