"""A mixed model ready to fit: response, designs and random effects."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.errors import InputError
from mmr2.lmm.covariance import Covariance, DenseCovariance, SpectralCovariance, VarianceComponents
from mmr2.lmm.design import independent_columns, spans
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.result import AT_LOWER_BOUND, AT_UPPER_BOUND, Fit
from mmr2.lmm.spectrum import Spectrum

# A model needs this many individuals beyond its fixed effects: two variances and a marker.
SPARE_INDIVIDUALS = 3


@dataclass(frozen=True, eq=False)
class MixedModel:
    """``y`` (records,) on ``x`` (records, p). The null has the design ``null_x`` and no K."""

    y: Floats
    x: Floats
    null_x: Floats
    effects: RandomEffects

    @cached_property
    def _independent(self) -> Mask:
        return independent_columns(self.x)

    @property
    def full_rank_x(self) -> Floats:
        return self.x[:, self._independent]

    @cached_property
    def share(self) -> float:
        """K's part of the variance between individuals; the line effect has the rest."""
        self._check_estimable()
        return self.effects.best_share(self.full_rank_x, self.y)

    @cached_property
    def spectrum(self) -> Spectrum:
        return self.effects.spectrum(self.share)

    def with_columns(self, columns: Floats) -> "MixedModel":
        """The model with more fixed effects, given for each individual as (individuals, k)."""
        if columns.shape[1] == 0:
            return self
        return replace(self, x=np.column_stack([self.x, columns[self.effects.records.owner]]))

    def subset(self, keep: Mask, effects: RandomEffects) -> "MixedModel":
        """The model on the individuals in ``keep``, whose random effects are ``effects``."""
        rows = keep[self.effects.records.owner]
        return MixedModel(self.y[rows], self.x[rows], self.null_x[rows], effects)

    @cached_property
    def null_fit(self) -> Fit:
        return MixedModel(self.y, self.null_x, self.null_x, self.effects.without_kinship)._maximise()

    @cached_property
    def fit(self) -> Fit:
        """The maximum-likelihood fit."""
        return replace(self._maximise(), null=self.null_fit)

    @cached_property
    def h2_reml(self) -> float:
        """h² by REML, which unlike ML allows for the variance that the fixed effects take."""
        if self.effects.given_kinship is None:
            return 0.0
        self._check_estimable()
        share = self.effects.best_share(self.full_rank_x, self.y, restricted=True)
        model = RotatedModel.of(self.effects.spectrum(share), self.full_rank_x, self.y[:, None])
        ratio = model.grid.axis.ratio(model.maximise(restricted=True)[0])
        return float(model.spectrum.heritability(ratio, share)[0])

    def fit_at(self, components: VarianceComponents) -> Fit:
        """The fit at given variance components, by dense Cholesky factorisation."""
        self._check_estimable()
        return replace(
            self._summarise(DenseCovariance(self.effects, components), components), null=self.null_fit
        )

    def _check_estimable(self) -> None:
        rank, n = int(self._independent.sum()), len(self.y)
        if n < rank + SPARE_INDIVIDUALS:
            raise InputError(
                f"Too few individuals: {n} for a model with {rank} fixed effects, which needs at least "
                f"{rank + SPARE_INDIVIDUALS}. Use fewer covariates or principal components."
            )
        if np.ptp(self.y) == 0:
            raise InputError(
                f"The trait is constant (every value is {self.y[0]:g}); there is nothing to explain."
            )
        if spans(self.full_rank_x, self.y - self.y.mean()):
            raise InputError(
                "The fixed effects reproduce the trait exactly. Check that it is not also a covariate."
            )

    def _maximise(self) -> Fit:
        model = RotatedModel.of(self.spectrum, self.full_rank_x, self.y[:, None])
        position, _ = model.maximise()
        ratios = model.grid.axis.ratio(position)
        ratio, residual = float(ratios[0]), float(model.at(ratios).var_residual[0, 0])
        between = ratio * residual
        genetic = between * self.share / self.effects.kinship_scale if self.share else 0.0
        components = VarianceComponents(genetic, between * (1 - self.share), residual)
        fit = self._summarise(SpectralCovariance(self.spectrum, ratio, residual), components)
        return replace(
            fit,
            se=fit.se * np.sqrt(fit.n / (fit.n - fit.rank)),
            n_parameters=fit.rank + self.effects.n_components,
            flag=self._bound_flag(ratio),
        )

    def _bound_flag(self, ratio: float) -> str:
        if self.effects.kinship is None:
            return ""
        if ratio * self.share == 0:
            return AT_LOWER_BOUND
        return AT_UPPER_BOUND if ratio == self.spectrum.max_ratio else ""

    def _summarise(self, covariance: Covariance, components: VarianceComponents) -> Fit:
        records, kinship = self.effects.records, self.effects.kinship
        beta, se = np.full((2, self.x.shape[1]), np.nan)
        used = self._independent
        beta[used], se[used], weighted_rss = _generalised_least_squares(covariance, self.full_rank_x, self.y)
        null_x = self.null_x[:, independent_columns(self.null_x)]
        marginal = self.full_rank_x @ beta[used]
        scores = records.sums(covariance.solve((self.y - marginal)[:, None]))[:, 0]
        blup = np.zeros_like(scores) if kinship is None else components.genetic * (kinship @ scores)
        random = blup + components.line * scores
        explained = components.genetic * self.effects.kinship_scale
        lines = components.line * Spectrum.of_identity(records).scale
        return Fit(
            n=len(self.y),
            rank=int(used.sum()),
            n_parameters=int(used.sum()),
            beta=beta,
            se=se,
            var_genetic=components.genetic,
            var_line=components.line,
            var_residual=components.residual,
            h2=explained / (explained + lines + components.residual),
            flag="",
            log_det_v=covariance.log_det,
            weighted_rss=weighted_rss,
            weighted_tss=_generalised_least_squares(covariance, null_x, self.y)[2],
            penalty=float(random @ scores),
            blup=blup,
            y=self.y,
            weights=records.weights,
            fitted_marginal=marginal,
            fitted_conditional=marginal + random[records.owner],
        )


def _generalised_least_squares(covariance: Covariance, x: Floats, y: Floats) -> tuple[Floats, Floats, float]:
    """β̂, its standard errors, and r'V⁻¹r."""
    r = np.linalg.qr(covariance.whiten(np.column_stack([x, y]))).R
    inverse = np.linalg.inv(r[:-1, :-1])
    return inverse @ r[:-1, -1], np.linalg.norm(inverse, axis=1), float(r[-1, -1] ** 2)
