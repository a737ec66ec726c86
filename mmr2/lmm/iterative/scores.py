"""Each marker's score g′Py, which is one product, and its variance g′Pg, which needs a solution.

For most markers the variance is that under the outline, times a factor that is fitted to a sample of solved
markers (after Svishcheva et al. 2012). Everything is weighted, so that V = I + λK.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from mmr2.arrays import Floats
from mmr2.compute import products
from mmr2.compute.checkpoint import Arrays
from mmr2.lmm.iterative.outline import Outline
from mmr2.lmm.iterative.system import System

# Shares of a marker's sum of squares that X leaves: none in single precision, and too little to trust.
_COLLINEAR, _NEARLY_COLLINEAR = 1e-5, 1e-2
# Of the solutions for a marker that is tested, and for one of the sample. Variances have their squares.
_TOLERANCE, _SAMPLE_TOLERANCE = 1e-2, 4e-2
_MARKERS_PER_TERM = 8


@dataclass(frozen=True, eq=False)
class Scores:
    """All that a worker needs to screen markers."""

    outline: Outline
    ratio: float
    root: Floats
    """The square roots of the individuals' weights."""
    x: Floats
    solved_x: Floats
    """V⁻¹X."""
    prior: Floats
    """(p, p): a penalty on the fixed effects, or zeros."""
    residual: Floats
    """Py."""
    factor: Floats | None = None
    """The coefficients of ``_features`` in the log of the factor."""
    ranges: Floats | None = None
    error: float = 0.0
    """The standard error of the log of an approximate variance."""

    def screen(self, centred: Floats, means: Floats | None = None) -> Arrays:
        """``score``, ``variance`` (NaN where X spans the marker) and ``doubtful`` of float32 markers."""
        score, variance, features, left = self._rough(centred, means)
        if self.factor is not None and self.ranges is not None:
            variance = variance * np.exp(np.clip(features, *self.ranges) @ self.factor)
        variance[left < _COLLINEAR] = np.nan
        return {"score": score, "variance": variance, "doubtful": left < _NEARLY_COLLINEAR}

    def solve(self, system: System, centred: Floats, tolerance: float = _TOLERANCE) -> Arrays:
        """The same exactly, with the slopes of both in log λ."""
        compute = partial(self._solve, system, centred, tolerance)
        if system.operator is None or system.is_identity:
            return compute()
        return system.operator.kept(("markers", tolerance, self.ratio, self.residual, centred), compute)

    def fitted_to(self, system: System, sample: Floats) -> "Scores":
        """With the factor that these centred markers give."""
        if system.is_identity or len(sample) == 0:
            return replace(self)
        # On a copy, whose large matrix then goes.
        _, rough, features, left = replace(self)._rough(sample.astype(np.float32), None)
        if not (used := left > _NEARLY_COLLINEAR).any():
            return self
        logs, features = (
            np.log(self.solve(system, sample[used], _SAMPLE_TOLERANCE)["variance"] / rough[used]),
            features[used],
        )
        features[:, 1 + len(logs) // _MARKERS_PER_TERM :] = 0
        factor, _, rank, _ = np.linalg.lstsq(features, logs, 1e-6)
        spread = ((logs - features @ factor) ** 2).sum() / max(len(logs) - rank, 1)
        ranges = np.array([features.min(axis=0), features.max(axis=0)])
        return replace(
            self, factor=factor, ranges=ranges, error=float(np.sqrt(spread * (1 + rank / len(logs))))
        )

    def whiten(self, centred: Floats) -> Floats:
        """Roughly V^−½g less its projection on V^−½X, (markers, individuals) in single precision."""
        white = self.outline.apply(self.ratio, (centred * self.root.astype(np.float32)).T, -0.5).T
        return np.asarray(white - (white @ self._white_basis) @ self._white_basis.T)

    def adjusted(self, centred: Floats) -> tuple[Floats, Floats]:
        """Markers as weighted columns less their generalised least-squares fit, and its coefficients."""
        columns = centred.T * self.root[:, None]
        beta = np.linalg.solve(self.solved_x.T @ self.x + self.prior, self.solved_x.T @ columns)
        return columns - self.x @ beta, beta

    def _solve(self, system: System, centred: Floats, tolerance: float) -> Arrays:
        columns, beta = self.adjusted(centred)
        solved = system.solve(columns, tolerance, "Solving markers")
        variance = np.einsum("im,im->m", columns, solved) + np.einsum("pm,pm->m", beta, self.prior @ beta)
        score = (centred * self.root) @ self.residual
        # dP / d log λ = P² − P
        return {
            "score": score,
            "variance": np.where(variance > 1e-9 * (centred**2 @ self.root**2), variance, np.nan),
            "score_slope": self.residual @ solved - score,
            "variance_slope": np.einsum("im,im->m", solved, solved) - variance,
        }

    def _rough(self, centred: Floats, means: Floats | None) -> tuple[Floats, Floats, Floats, Floats]:
        (gains, level), p = self.outline.gains(self.ratio), self.x.shape[1]
        every = centred @ self._columns if means is None else products.times(centred, means, self._columns)
        score, plain, spanned, along = np.split(every.astype(float), [1, 1 + p, 1 + 2 * p], axis=1)
        total = np.maximum(np.square(centred) @ (self.root**2).astype(np.float32), 1e-30).astype(float)
        left = np.maximum(total - (plain**2).sum(axis=1), 1e-12 * total)
        along **= 2
        variance = np.maximum(level * total + along @ gains - (spanned**2).sum(axis=1), 1e-12 * total)
        # Markers that lean on the outline's last directions lean on those just beyond them too.
        edge = along[:, len(gains) // 2 :].sum(axis=1) / np.maximum(total - along.sum(axis=1), 1e-3 * total)
        features = [np.ones(len(total)), np.log(edge + 1e-3), np.log(variance / left), np.log(total)]
        return score[:, 0], variance, np.column_stack(features), left / total

    @cached_property
    def _columns(self) -> Floats:
        eased = self.outline.apply(self.ratio, self.x)
        spanned = np.linalg.solve(np.linalg.cholesky(self.x.T @ eased + self.prior), eased.T).T
        fixed = np.column_stack([self.residual, np.linalg.qr(self.x).Q, spanned]).astype(np.float32)
        columns = np.column_stack([fixed, self.outline.vectors])
        columns *= self.root[:, None].astype(np.float32)
        return columns

    @cached_property
    def _white_basis(self) -> Floats:
        return np.linalg.qr(self.outline.apply(self.ratio, self.x, -0.5)).Q.astype(np.float32)
