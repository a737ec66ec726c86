"""The logistic mixed model's score test (Chen et al. 2016), and its saddlepoint (Zhou et al. 2018)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from mmr2.arrays import SMALLEST_P, Floats
from mmr2.compute import products
from mmr2.lmm.calibrated.linear import projected_squares
from mmr2.lmm.calibrated.pql import LogisticFit, solve_factor
from mmr2.lmm.calibrated.saddlepoint import Bernoullis, both_tails

# Nearer the centre than this, in standard deviations, the normal tail is as good.
_SADDLEPOINT_FROM = 2.0


@dataclass(frozen=True, eq=False)
class LogisticTest:
    """With P the projection of the working model, the score is g′Pỹ = g′(y − μ), and its variance g′Pg."""

    fit: LogisticFit
    x: Floats

    def test(self, markers: Floats) -> dict[str, Floats]:
        """``p``, ``p_score``, ``log_odds`` and ``log_odds_se`` of centred ``markers`` (m, individuals)."""
        white = self.whiten(markers)
        return self._estimates(markers, np.einsum("mi,mi->m", white, white))

    def screen(self, markers: Floats, means: Floats | None) -> dict[str, Floats]:
        """The same for a block in single precision."""
        if self.fit.factor.ndim == 1 or means is None:
            return self.test(markers)
        white = products.times(markers, means, self._single_whitener)
        return self._estimates(markers, np.einsum("mi,mi->m", white, white).astype(float))

    def joint(self, columns: Floats) -> Floats:
        """The score test of each marker's ``columns`` (k, m, individuals) together."""
        residual = self.whiten(self.fit.working[None, :])[0]
        statistic, df = projected_squares([self.whiten(each) for each in columns], residual)
        return np.asarray(np.maximum(special.chdtrc(df, statistic), SMALLEST_P))

    def whiten(self, markers: Floats) -> Floats:
        white = solve_factor(self.fit.factor, markers.T).T
        return np.asarray(white - (white @ self._root_basis) @ self._root_basis.T)

    @cached_property
    def _root_basis(self) -> Floats:
        """D for which (I − DD′)² = I − BB′. It is B itself unless the fit is penalised."""
        vectors, values, _ = np.linalg.svd(self.fit.basis, full_matrices=False)
        return np.asarray(vectors * np.sqrt(1 - np.sqrt(np.maximum(1 - values**2, 0) * self.fit.penalised)))

    @cached_property
    def _single_whitener(self) -> Floats:
        inverse = linalg.lapack.dtrtri(self.fit.factor, lower=True)[0].T
        return np.ascontiguousarray(inverse - (inverse @ self._root_basis) @ self._root_basis.T, np.float32)

    @cached_property
    def _residual(self) -> Floats:
        white = self.whiten(self.fit.working[None, :])
        white -= (white @ self._root_basis) @ self._root_basis.T
        return solve_factor(self.fit.factor, white.T, transposed=True)[:, 0]

    def _estimates(self, markers: Floats, variance: Floats) -> dict[str, Floats]:
        score = (markers @ self._residual.astype(markers.dtype)).astype(float)
        variance = np.maximum(variance, 1e-300)
        z = np.abs(score) / np.sqrt(variance)
        p_score = np.maximum(2 * special.ndtr(-z), SMALLEST_P)
        p = p_score.copy()
        if (in_tail := z > _SADDLEPOINT_FROM).any():
            p[in_tail] = self._corrected(markers[in_tail], z[in_tail], np.sign(score[in_tail]))
        return {"p": p, "p_score": p_score, "log_odds": score / variance, "log_odds_se": variance**-0.5}

    def _corrected(self, markers: Floats, z: Floats, signs: Floats) -> Floats:
        """The tails at ±z of the standardised score, were the statuses independent given their log odds."""
        chance = special.expit(self.fit.log_odds)
        root = np.sqrt(np.maximum(chance * (1 - chance), 1e-10))
        basis = np.linalg.qr(self.x * root[:, None]).Q
        adjusted = markers - (markers @ (basis * root[:, None])) @ (basis / root[:, None]).T
        adjusted *= (signs / np.maximum(np.linalg.norm(adjusted * root, axis=1), 1e-30))[:, None]
        reach = np.maximum(adjusted, 0) @ (1 - chance) - np.minimum(adjusted, 0) @ chance
        x = np.minimum(z, 0.999 * reach)
        tails = both_tails(adjusted.astype(np.float32), np.maximum(x, 1e-3), Bernoullis(self.fit.log_odds))
        return np.asarray(np.clip(tails, SMALLEST_P, 1))
