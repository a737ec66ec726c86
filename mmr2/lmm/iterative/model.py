"""``MixedModel`` for the iterative engine, with the Monte Carlo errors of its fit."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from mmr2.arrays import Floats
from mmr2.lmm.covariance import VarianceComponents
from mmr2.lmm.iterative.effects import IterativeEffects
from mmr2.lmm.iterative.space import KrylovCovariance, KrylovRotated, KrylovSpectrum, rotated
from mmr2.lmm.model import MixedModel
from mmr2.lmm.result import Fit
from mmr2.lmm.search import Optimum
from mmr2.lmm.summary import summarise

# Half the 95% point of χ² on one degree of freedom.
_DROP = 3.841458820694124 / 2
_LIMIT_POINTS = 4001
_STEP = 0.02


@dataclass(frozen=True, eq=False)
class IterativeModel(MixedModel):
    effects: IterativeEffects
    expected: Floats = field(kw_only=True)
    """(records, k): columns that other fits to these individuals will need."""

    @cached_property
    def spectrum(self) -> KrylovSpectrum:
        self.check_estimable()
        return self.effects.space(self.full_rank_x, self.y, self.expected)

    @cached_property
    def rotated(self) -> KrylovRotated:
        return rotated(self.spectrum, self.full_rank_x, self.y[:, None])

    def with_columns(self, columns: Floats) -> "IterativeModel":
        return cast(IterativeModel, super().with_columns(columns))

    def solution(self, *, restricted: bool) -> tuple[VarianceComponents, KrylovCovariance]:
        model = self.rotated
        ratio = model.best_ratio(restricted=restricted)
        residual = float(model.at(np.array([ratio])).var_residual[0, 0])
        residual *= model.n / model.residual_df if restricted else 1
        return VarianceComponents(ratio * residual, 0, residual), KrylovCovariance(
            self.spectrum, ratio, residual
        )

    def _maximise(self) -> Fit:
        components, covariance = self.solution(restricted=False)
        fit = summarise(self.y, self.x, self.null_x, self.effects, covariance, components)
        se, count = fit.se * np.sqrt(fit.n / (fit.n - fit.rank)), fit.rank + self.effects.n_components
        return replace(fit, se=se, n_parameters=count, flag=self._bound_flag(covariance.ratio))

    def _variances(self, *, restricted: bool) -> Optimum:
        components, covariance = self.solution(restricted=restricted)
        return self.likelihood(restricted=restricted).summary(self._as_values(components), covariance)

    @cached_property
    def loglik_noise(self) -> Floats:
        """(probes,), whose length is the Monte Carlo standard error. Those of several models add."""
        ratio = self.rotated.best_ratio(restricted=False)
        return -self.spectrum.density.noise(lambda values: np.log1p(ratio * values)) / 2

    def log_ratio_error(self, *, restricted: bool) -> float:
        """The Monte Carlo standard error of log λ: that of the likelihood's slope, over its curvature."""
        if not 0 < (ratio := self.rotated.best_ratio(restricted=restricted)) < self.spectrum.reach:
            return 0.0
        slope = self.spectrum.density.noise(lambda values: ratio * values / (1 + ratio * values)) / 2
        near = self._logliks(ratio * np.exp([-_STEP, 0, _STEP]), restricted=restricted)
        return float(np.linalg.norm(slope) * _STEP**2 / max(-np.diff(near, 2)[0], 1e-300))

    def heritability_limits(self, *, restricted: bool) -> tuple[float, float]:
        """The range of h² where the profile likelihood is within 1.92 of its top."""
        grid, model = self.rotated.grid, self.rotated
        positions = np.linspace(0, grid.axis.length, _LIMIT_POINTS)
        curve = self._logliks(model.at_nodes.ratios, restricted=restricted) @ grid.weights_at(positions)
        inside = grid.axis.ratio(positions[curve >= curve.max() - _DROP][[0, -1]]) * self.spectrum.scale
        lower, upper = inside / (1 + inside)
        return float(lower), 1.0 if curve[-1] >= curve.max() - _DROP else float(upper)

    def _logliks(self, ratios: Floats, *, restricted: bool) -> Floats:
        at = self.rotated.at(ratios)
        return (at.restricted_loglik(self.rotated.residual_df) if restricted else at.loglik)[:, 0]
