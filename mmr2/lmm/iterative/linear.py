"""The linear test of ``lmm/calibrated``, from each marker's score and its variance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from mmr2.arrays import SMALLEST_P, Floats
from mmr2.compute.checkpoint import Arrays
from mmr2.lmm.calibrated.saddlepoint import Draws, both_tails
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.iterative.scores import Scores

_SADDLEPOINT_BELOW = 0.02
_SUMMED_CELLS = 1 << 18
_BINS = 4096


@dataclass(frozen=True, eq=False)
class LinearScoreTest:
    scores: Scores
    rss: float
    """y′Py."""
    individual_residuals: Floats
    """V^−½y less its projection on V^−½X, standardised."""
    ratio_error: float
    """The Monte Carlo standard error of log λ."""
    saddlepoint: bool = False
    spread: Floats | None = None

    @classmethod
    def of(cls, model: IterativeModel, *, restricted: bool = True) -> "LinearScoreTest":
        spectrum, rotated = model.spectrum, model.rotated
        ratio = rotated.best_ratio(restricted=restricted)
        root = (1 + ratio * spectrum.values[:, None]) ** -0.5
        basis, white = np.linalg.qr(rotated.x * root).Q, rotated.y * root
        white -= basis @ (basis.T @ white)
        columns = spectrum.expand(np.hstack([white, white * root, rotated.x, rotated.x * root**2]))
        z, residual, (x, solved) = columns[:, 0], columns[:, 1], np.split(columns[:, 2:], 2, axis=1)
        weights, prior = model.effects.records.total_weights, np.zeros((x.shape[1],) * 2)
        scores = Scores(model.effects.outline, ratio, np.sqrt(weights), x, solved, prior, residual)
        error = model.log_ratio_error(restricted=restricted)
        return cls(scores, float((white**2).sum()), (z - z.mean()) / (z.std() or 1), error)

    @property
    def basis(self) -> Floats:
        """(p, individuals), spanning the weighted X."""
        return self.scores.x.T

    @property
    def rank(self) -> int:
        return len(self.basis)

    def whiten(self, centred: Floats) -> Floats:
        return self.scores.whiten(centred)

    def by_individual(self, white: Floats) -> Floats:
        return white

    def with_spread_by_mean(self, model: IterativeModel) -> "LinearScoreTest":
        """With residual SDs that are log-linear in what the others predict for an individual."""
        scores, count = self.scores, len(self.individual_residuals)
        gains, level = scores.outline.gains(scores.ratio)
        precision = level + np.square(scores.outline.vectors) @ gains.astype(np.float32)
        precision *= model.spectrum.density.total(lambda d: 1 / (1 + scores.ratio * d)) / precision.sum()
        precision = precision - np.einsum(
            "ip,pi->i", scores.solved_x, np.linalg.solve(scores.solved_x.T @ scores.x, scores.solved_x.T)
        )
        errors = scores.residual / (np.maximum(precision, 1e-9) * scores.root)
        predicted = model.effects.records.means(model.y[:, None])[:, 0] - errors
        design, logs = np.column_stack([np.ones(count), predicted - predicted.mean()]), np.zeros(count)
        inverse = np.linalg.pinv(design)
        for _ in range(25):  # damped scoring for a gamma regression of z²
            ratios = np.minimum(self.individual_residuals**2 / np.exp(logs), 20)
            logs = np.clip(logs + 0.7 * design @ (inverse @ (ratios - 1)), -8, 8)
        return replace(self, spread=np.exp(logs / 2))

    def tests(self, centred: Floats, found: Arrays) -> Arrays:
        """``p`` of the markers whose ``score`` and ``variance`` were ``found``."""
        p = self.t_tail(found["score"] ** 2 / (found["variance"] * self.rss))
        if self.saddlepoint and (in_tail := p < _SADDLEPOINT_BELOW).any():
            p[in_tail] = self.corrected(p[in_tail], self.whiten(centred[in_tail].astype(np.float32)))
        return {"p": p}

    def t_tail(self, share: Floats, df: int = 1, held: int = 0) -> Floats:
        """Of the ``share`` of y′Py that ``df`` markers explain, beside ``held`` more fixed effects."""
        left, spare = np.clip(1 - share, np.finfo(float).eps, 1), len(self.scores.x) - self.rank - held - df
        return np.asarray(np.maximum(special.betainc(spare / 2, df / 2, left), SMALLEST_P))

    def corrected(self, p: Floats, white: Floats) -> Floats:
        """By the saddlepoint. Only the shape of the ``white`` markers counts, so they may be rough."""
        (draws, scales), p = self._draws, p.copy()
        in_tail, step = np.flatnonzero(p < _SADDLEPOINT_BELOW), max(1, _SUMMED_CELLS // len(scales))
        for some in np.split(in_tail, range(step, len(in_tail), step)) if len(in_tail) else ():
            weights = white[some] / np.linalg.norm(white[some], axis=1, keepdims=True) * scales
            sd = np.linalg.norm(weights, axis=1)
            x = -special.ndtri(p[some] / 2) / sd
            tails = both_tails((weights / sd[:, None]).astype(np.float32), np.maximum(x, 1), draws)
            p[some] = np.maximum(p[some], np.where(x > 1, tails, 2 * special.ndtr(-x)))
        return p

    @cached_property
    def _draws(self) -> tuple[Draws, Floats]:
        spread = np.ones(len(self.individual_residuals)) if self.spread is None else self.spread
        even = self.individual_residuals / spread
        return _ManyDraws((even - even.mean()) / even.std()), (spread * even.std()).astype(np.float32)


class _ManyDraws(Draws):
    """The table of cumulants is that of a mixture of parts, so that it takes little memory."""

    @cached_property
    def _table(self) -> Floats:
        parts = np.array_split(self.values, -(-len(self.values) // _BINS))
        logs, means, variances = np.array([Draws(part)._table for part in parts], float).swapaxes(0, 1)
        logs += np.log([[len(part) / len(self.values)] for part in parts])
        shares = np.exp(logs - (total := special.logsumexp(logs, axis=0)))
        mean = (shares * means).sum(axis=0)
        return np.array([total, mean, (shares * (variances + (means - mean) ** 2)).sum(axis=0)], np.float32)
