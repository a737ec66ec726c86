"""Covariances, correlations and h² of a REML fit, with standard errors by the delta method."""

from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.lmm.multitrait.fitting import FLOOR
from mmr2.lmm.multitrait.likelihood import Solution
from mmr2.lmm.search import Optimum

Estimate = tuple[Floats, Floats]
"""Values and their standard errors."""
_AT_BOUND = 1e-3


@dataclass(frozen=True, eq=False)
class Components:
    """Vg at K's unit scale and Ve. A ``mix`` (2,) weighs them: (1, 0) is genetic, and (1, 1) phenotypic."""

    parts: Floats
    """(2, t, t) in ``units``. Vg is 0 without a kinship."""
    errors: Floats
    """(2, t, t, 2, t, t) the covariance of those estimates, as if none were at a bound."""
    together: Mask
    """(t, t) whether two traits share individuals, without which their residual covariance is unknown."""
    units: Floats

    @classmethod
    def of(cls, solution: Solution) -> "Components":
        traits, (count, t, _) = solution.traits, solution.parts.shape
        together, (rows, columns) = traits.observed.T @ traits.observed, np.triu_indices(t)
        changes = np.zeros((len(rows), t, t))
        changes[np.arange(len(rows)), rows, columns] = changes[np.arange(len(rows)), columns, rows] = 1
        known = np.append(np.ones((count - 1) * len(rows), bool), together[rows, columns])
        information = solution.information(np.array([changes] * count))[np.ix_(known, known)]
        covariance = Optimum(np.zeros(known.sum()), solution.loglik, information, known[known]).covariance
        cells = np.kron(np.eye(2)[2 - count :], changes.reshape(len(rows), -1))[known]
        parts = np.concatenate([np.zeros((2 - count, t, t)), solution.parts])
        return cls(parts, (cells.T @ covariance @ cells).reshape(parts.shape * 2), together, traits.units)

    def covariances(self, mix: tuple[int, int]) -> Estimate:
        """(t, t) in the traits' own units."""
        values, errors = self._mixed(mix)
        scale = np.outer(self.units, self.units) * np.where(self.together | (mix[1] == 0), 1, np.nan)
        return values * scale, np.sqrt(np.einsum("jkjk->jk", errors)) * scale

    def correlations(self, mix: tuple[int, int]) -> Estimate:
        """(t, t). NaN where a variance is 0, and at ±1 there is no standard error."""
        values, errors = self._mixed(mix)
        variances = np.where(self._positive(values), values.diagonal(), np.nan)
        roots = np.sqrt(np.outer(variances, variances))
        r = np.where(self.together | (mix[1] == 0), np.clip(values / roots, -1, 1), np.nan)
        se = np.full(r.shape, np.nan)
        for j, k in np.argwhere(np.abs(r) < 1 - _AT_BOUND):
            slopes = np.zeros(r.shape)
            slopes[j, k], slopes[[j, k], [j, k]] = 1 / roots[j, k], -r[j, k] / (2 * variances[[j, k]])
            se[j, k] = np.sqrt(max(0, np.einsum("ab,abcd,cd", slopes, errors, slopes)))
        return r, se

    @property
    def heritabilities(self) -> Estimate:
        """(t,). At 0 and 1 there is no standard error."""
        genetic, residual = self.parts.diagonal(axis1=1, axis2=2)
        total = genetic + residual
        slopes = np.array([residual, -genetic]) / total**2
        se = np.sqrt(np.einsum("aj,ajjbjj,bj->j", slopes, self.errors, slopes))
        some = self._positive(self.parts[0])
        return np.where(some, genetic / total, 0), np.where(some & self._positive(self.parts[1]), se, np.nan)

    def _mixed(self, mix: tuple[int, int]) -> Estimate:
        return np.tensordot(mix, self.parts, 1), np.einsum("a,ajkblm,b->jklm", mix, self.errors, mix)

    def _positive(self, covariance: Floats) -> Mask:
        return np.asarray(covariance.diagonal() > 10 * FLOOR)
