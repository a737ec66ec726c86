"""A mixed model ready to fit: response, designs and random effects."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.errors import InputError
from mmr2.lmm.covariance import CholeskyCovariance, Covariance, VarianceComponents
from mmr2.lmm.design import independent_columns, spans
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.result import AT_LOWER_BOUND, AT_UPPER_BOUND, Fit
from mmr2.lmm.search import Optimum
from mmr2.lmm.spectrum import Spectrum
from mmr2.lmm.summary import summarise
from mmr2.lmm.variances import Likelihood, Rival

# A model needs this many individuals beyond its fixed effects: two variances and a marker.
SPARE_INDIVIDUALS = 3


@dataclass(frozen=True, eq=False)
class MixedModel:
    """``y`` (records,) on ``x`` (records, p). The null has the design ``null_x`` and no K."""

    y: Floats
    x: Floats
    null_x: Floats
    effects: RandomEffects
    optimum: Optimum | None = None
    """With several kinships, the ML variances that combined them. Further columns keep those ratios."""

    def with_best_ratios(self, rivals: Sequence[Rival] = ()) -> "MixedModel":
        """With its kinships combined at their ML variances."""
        if not (parts := self.effects.parts):
            return self
        self.check_estimable()
        optimum = self.likelihood(restricted=False).maximum(rivals)
        return replace(self, effects=RandomEffects.combining(parts, optimum.values), optimum=optimum)

    def likelihood(self, *, restricted: bool) -> Likelihood:
        return Likelihood(self.effects.matrices, self.effects.records, self.full_rank_x, self.y, restricted)

    @cached_property
    def ml(self) -> Optimum:
        """The variances of ``effects.matrices`` and the residual, with their standard errors."""
        return self.optimum or self._variances(restricted=False)

    @cached_property
    def reml(self) -> Optimum:
        return self._variances(restricted=True)

    def _variances(self, *, restricted: bool) -> Optimum:
        self.check_estimable()
        likelihood = self.likelihood(restricted=restricted)
        if self.effects.parts:
            return likelihood.maximum(near=self.optimum)
        share = (
            self.effects.best_share(self.full_rank_x, self.y, restricted=True) if restricted else self.share
        )
        spectrum = self.effects.spectrum(share) if restricted else self.spectrum
        components, covariance, _ = self._on_spectrum(spectrum, share, restricted=restricted)
        return likelihood.summary(self._as_values(components), covariance)

    def tested(self, x: Floats, y: Floats) -> RandomEffects:
        """The effects under which ``y`` on ``x`` is tested: several kinships at their REML ratios for it.

        Beside Q or P, ML can give a kinship no variance, and a test would then not allow for it.
        """
        if not (parts := self.effects.parts):
            return self.effects
        if y is self.y and np.array_equal(x, self.full_rank_x):
            return self._at_reml_ratios
        return RandomEffects.combining(parts, replace(self, x=x, y=y, optimum=None).reml.values)

    @cached_property
    def _at_reml_ratios(self) -> RandomEffects:
        return RandomEffects.combining(self.effects.parts, self.reml.values)

    @property
    def restricted(self) -> "MixedModel":
        """The model under the effects that its own trait is tested under."""
        return replace(self, effects=self._at_reml_ratios, optimum=None) if self.effects.parts else self

    @cached_property
    def _independent(self) -> Mask:
        return independent_columns(self.x)

    @property
    def full_rank_x(self) -> Floats:
        return self.x[:, self._independent]

    @cached_property
    def share(self) -> float:
        """K's part of the variance between individuals; the line effect has the rest."""
        self.check_estimable()
        if self.optimum is not None and self.effects.line_effect:
            genetic, line, _ = astuple(self._as_components(self.optimum.values))
            return float(genetic / (genetic + line)) if genetic else 0.0
        return self.effects.best_share(self.full_rank_x, self.y)

    @cached_property
    def spectrum(self) -> Spectrum:
        return self.effects.spectrum(self.share)

    def with_columns(self, columns: Floats) -> "MixedModel":
        """The model with more fixed effects, given for each individual as (individuals, k)."""
        if columns.shape[1] == 0:
            return self
        return replace(self, x=np.column_stack([self.x, columns[self.effects.records.owner]]), optimum=None)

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
        return float(self.shares(self.reml.values)[: len(self.effects.each)].sum())

    def shares(self, variances: Floats) -> Floats:
        """Each term's share of the variance that the fixed effects leave."""
        return np.asarray(variances * self.effects.scales / (variances @ self.effects.scales))

    def share_error(self, optimum: Optimum, terms: slice) -> float:
        """The standard error of the sum of those terms' shares, by the delta method."""
        scales, counted = self.effects.scales, np.zeros(len(optimum.values))
        counted[terms] = 1
        slopes = scales * (counted - counted @ self.shares(optimum.values)) / (optimum.values @ scales)
        return float(np.sqrt(slopes @ optimum.covariance @ slopes))

    def fit_at(self, components: VarianceComponents) -> Fit:
        """The fit at given variance components, by dense Cholesky factorisation."""
        self.check_estimable()
        matrices, values = self.effects.matrices, self._as_values(components)
        try:
            covariance = CholeskyCovariance.of(self.effects.records, matrices, values)
        except np.linalg.LinAlgError:
            raise InputError(
                "V is not positive definite at these variance components, because K has negative "
                "eigenvalues. Lower var_genetic or repair K."
            ) from None
        return replace(
            summarise(self.y, self.x, self.null_x, self.effects, covariance, components), null=self.null_fit
        )

    def _as_values(self, components: VarianceComponents) -> Floats:
        used = [self.effects.kinship is not None, self.effects.line_effect, True]
        return np.array(astuple(components))[used]

    def _as_components(self, values: Floats) -> VarianceComponents:
        """Of several kinships, whose sum has unit scale."""
        count = len(self.effects.parts)
        genetic = float(values[:count] @ self.effects.scales[:count])
        return VarianceComponents(genetic, float(values[count:-1].sum()), float(values[-1]))

    def check_estimable(self) -> None:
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
        if self.optimum is None:
            components, covariance, ratio = self._on_spectrum(self.spectrum, self.share, restricted=False)
            flag = self._bound_flag(ratio)
        else:
            components = self._as_components(self.optimum.values)
            covariance = self.likelihood(restricted=False).covariance(self.optimum.values)
            flag = (
                AT_LOWER_BOUND if not components.genetic else "" if self.optimum.free[-1] else AT_UPPER_BOUND
            )
        fit = summarise(self.y, self.x, self.null_x, self.effects, covariance, components)
        return replace(
            fit,
            se=fit.se * np.sqrt(fit.n / (fit.n - fit.rank)),
            n_parameters=fit.rank + self.effects.n_components,
            flag=flag,
        )

    def _on_spectrum(
        self, spectrum: Spectrum, share: float, *, restricted: bool
    ) -> tuple[VarianceComponents, Covariance, float]:
        model = RotatedModel.of(spectrum, self.full_rank_x, self.y[:, None])
        ratios = model.grid.axis.ratio(model.maximise(restricted=restricted)[0])
        ratio, residual = float(ratios[0]), float(model.at(ratios).var_residual[0, 0])
        residual *= model.n / model.residual_df if restricted else 1
        between = ratio * residual
        genetic = between * share / self.effects.kinship_scale if share else 0.0
        components = VarianceComponents(genetic, between * (1 - share), residual)
        return components, self.effects.covariance(spectrum, ratio, residual), ratio

    def _bound_flag(self, ratio: float) -> str:
        if self.effects.given_kinship is None:
            return ""
        if ratio * self.share == 0:
            return AT_LOWER_BOUND
        return AT_UPPER_BOUND if ratio == self.spectrum.max_ratio else ""
