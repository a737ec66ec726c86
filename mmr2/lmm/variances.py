"""V = Σ σₖ²ZKₖZ′ + σe²R for matrices Kₖ among individuals, by ML or REML. σe² always comes last."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats
from mmr2.lmm.covariance import CholeskyCovariance, Covariance
from mmr2.lmm.records import Records
from mmr2.lmm.search import Optimum, maximise
from mmr2.lmm.spectrum import MAX_SCALED_RATIO, variance_scale

Rival = tuple[Floats, float]
"""Variances, and a log-likelihood that they are known to reach, as those of a nested model."""


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Of ``y`` (records,) on the full-rank design ``x``."""

    matrices: Sequence[Floats]
    records: Records
    x: Floats
    y: Floats
    restricted: bool

    def maximum(self, rivals: Sequence[Rival] = (), near: Optimum | None = None) -> Optimum:
        """``near`` is the maximum of a similar likelihood, which saves steps unless it lies at a bound."""
        total = float(self.records.weights @ self.residuals**2) / len(self.y)
        scales = np.array([variance_scale(matrix, self.records) for matrix in self.matrices])
        start = total / 2 * np.append(1 / (scales * len(scales)), 1)
        floors = np.append(np.zeros(len(scales)), total / MAX_SCALED_RATIO)
        start = near.values if near is not None and near.free.all() else start
        best = maximise(self._at, self._allowed(start), floors)
        # The likelihood can have several peaks, and more terms must never fit worse.
        for values, loglik in sorted(rivals, key=lambda rival: -rival[1])[:1]:
            if loglik > best.loglik + 1e-7:
                best = maximise(self._at, values, np.minimum(floors, values))
        return best

    def summary(self, values: Floats, covariance: Covariance) -> Optimum:
        """For a maximum that was found another way."""
        point = _Point(self, covariance)
        return Optimum(values, point.loglik, point.information, values > 0)

    def covariance(self, values: Floats) -> CholeskyCovariance:
        return CholeskyCovariance.of(self.records, self.matrices, values)

    @cached_property
    def residuals(self) -> Floats:
        """From least squares, which changes no likelihood and protects its sums from a large mean."""
        basis, centred = np.linalg.qr(self.x).Q, self.y - self.y.mean()
        return np.asarray(centred - basis @ (basis.T @ centred))

    def _allowed(self, start: Floats) -> Floats:
        """An indefinite matrix can need less of the variance to start with."""
        shrunk = (start * np.append(np.full(len(start) - 1, 0.25**power), 1) for power in range(20))
        return next((values for values in shrunk if self._at(values) is not None), start)

    def _at(self, values: Floats) -> "_Point | None":
        try:
            return _Point(self, self.covariance(values))
        except np.linalg.LinAlgError:
            return None


@dataclass(frozen=True, eq=False)
class _Point:
    """P is V⁻¹ less its projection on X (Gilmour, Thompson and Cullis 1995)."""

    of: Likelihood
    covariance: Covariance

    @cached_property
    def _r(self) -> Floats:
        white = self.covariance.whiten(np.column_stack([self.of.x, self.of.residuals]))
        return np.asarray(np.linalg.qr(white, "r"))

    @cached_property
    def loglik(self) -> float:
        """REML's has log|X′V⁻¹X| and no log|X′X|, as in lme4."""
        n, rank = self.of.x.shape
        twice = n * math.log(2 * math.pi) + self.covariance.log_det + self._r[-1, -1] ** 2
        if self.of.restricted:
            twice += 2 * np.log(np.abs(self._r.diagonal()[:-1])).sum() - rank * math.log(2 * math.pi)
        return float(-twice / 2)

    @cached_property
    def _solved(self) -> Floats:
        """Columns B with BB′ = V⁻¹ − P, and then Py."""
        unit = np.column_stack([self.of.x, self.of.residuals]) @ np.linalg.inv(self._r)
        unit[:, -1] *= self._r[-1, -1]
        return self.covariance.solve(unit)

    @cached_property
    def _products(self) -> Floats:
        """(terms, records, columns): each ∂V/∂σ² times ``_solved``."""
        records = self.of.records
        sums = records.sums(self._solved)
        random = [(matrix @ sums)[records.owner] for matrix in self.of.matrices]
        return np.array([*random, self._solved / records.weights[:, None]])

    @cached_property
    def information(self) -> Floats:
        working = self._products[:, :, -1].T
        white, spanned = self.covariance.whiten(working), self._solved[:, :-1].T @ working
        return np.asarray(white.T @ white - spanned.T @ spanned) / 2

    def slopes(self) -> tuple[Floats, Floats]:
        assert isinstance(self.covariance, CholeskyCovariance)
        squares = np.einsum("krc,rc->kc", self._products, self._solved)
        explained = squares.sum(axis=1) if self.of.restricted else squares[:, -1]
        return (explained - self.covariance.traces(self.of.matrices)) / 2, self.information
