"""The likelihood of several traits at given covariances, with its slopes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats
from mmr2.lmm.multitrait.traits import Traits
from mmr2.lmm.multitrait.weights import CellWeights, RowWeights, inverse_of


@dataclass(frozen=True, eq=False)
class Solution:
    """With W = V⁻¹ and Z the design of all traits, P is W − WZ(Z′WZ)⁻¹Z′W."""

    traits: Traits
    parts: Floats
    """(parts, t, t): Vg and Ve, or Ve alone, in the traits' ``units``."""
    restricted: bool
    weights: RowWeights | CellWeights
    factor: Floats
    """(q, q) the lower Cholesky factor of Z′WZ."""

    @classmethod
    def at(cls, traits: Traits, parts: Floats, *, restricted: bool) -> "Solution":
        """LinAlgError if V is not positive definite."""
        weights = (
            CellWeights.of(traits, traits.cells, parts) if traits.cells else RowWeights.of(traits, parts)
        )
        products = np.empty((len(traits.owner),) * 2)
        for trait, (places, columns) in enumerate(traits.by_trait):
            products[places] = columns.T @ weights.design(trait)
        factor = linalg.cholesky(products.T, lower=True, overwrite_a=True, check_finite=False)
        return cls(traits, parts, restricted, weights, factor)

    @property
    def covariances(self) -> Floats:
        """``parts`` in the traits' own units."""
        return self.parts * np.outer(self.traits.units, self.traits.units)

    @cached_property
    def effects(self) -> Floats:
        """(q,) of the columns, by generalised least squares."""
        sums = self.traits.sums(self.weights.times(self.traits.y[:, :, None]))[:, 0]
        return np.asarray(linalg.cho_solve((self.factor, True), sums, check_finite=False))

    @cached_property
    def scores(self) -> Floats:
        """(n, t): Py."""
        return self.weights.times((self.traits.y - self.traits.fitted(self.effects))[:, :, None])[:, :, 0]

    @property
    def residuals(self) -> Floats:
        """(n, t): VPy, which is y less the fixed effects, with each missing cell at its prediction."""
        return np.asarray((self.traits.loadings[:, :, None] * (self.scores @ self.parts)).sum(axis=0))

    @property
    def _integrated(self) -> int:
        """How many columns the likelihood is free of: all under REML, and the missing cells under ML."""
        return len(self.factor) if self.restricted else self.traits.gaps

    @cached_property
    def loglik(self) -> float:
        """Of the observed cells in their own units. REML's is for designs with orthonormal columns."""
        traits = self.traits
        counts = traits.observed.sum(axis=0) - self.restricted * traits.ranks
        twice = counts @ np.log(2 * math.pi * traits.units**2) + self.weights.log_det
        twice += 2 * np.log(self.factor.diagonal()[: self._integrated]).sum()
        twice -= traits.observed.sum(axis=1) @ np.log(traits.spectrum.records.weights)
        return float(-(twice + np.vdot(traits.y - traits.fitted(self.effects), self.scores)) / 2)

    @cached_property
    def gradient(self) -> Floats:
        """(parts, t, t): the log-likelihood changes by the sum of this times a change in ``parts``."""
        count, scores = self._integrated, self.scores
        inverse = inverse_of(self.factor[:count, :count]) if count else np.empty((0, 0))
        return ((self.traits.loadings[:, None] * scores.T) @ scores - self.weights.traces(inverse)) / 2

    def information(self, changes: Floats, margin: float = 0) -> Floats:
        """The average information (parts × k, parts × k) for symmetric ``changes`` (parts, k, t, t).

        Ve takes ``margin`` times each change in Vg too.
        """
        (n, t), loadings = self.scores.shape, self.traits.loadings.copy()
        loadings[0] += margin
        each = [
            ((self.scores * loading[:, None]) @ own.T.reshape(t, -1)).reshape(n, t, -1)
            for loading, own in zip(loadings, changes, strict=True)
        ]
        working = np.concatenate(each, axis=2)
        weighted = self.weights.times(working)
        spanned = self.whiten(self.traits.sums(weighted))
        total = working.reshape(n * t, -1).T @ weighted.reshape(n * t, -1)
        return np.asarray((total - spanned.T @ spanned) / 2)

    def whiten(self, sums: Floats) -> Floats:
        """From Z′Wa (q, k), columns whose products are those of a under W − P."""
        return np.asarray(linalg.solve_triangular(self.factor, sums, lower=True, check_finite=False))
