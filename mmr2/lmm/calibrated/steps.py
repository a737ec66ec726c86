"""Chooses the steps that a trait needs, from its residuals without any marker."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mmr2.arrays import Floats
from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.lmm.calibrated.logistic import LogisticTest
from mmr2.lmm.calibrated.pql import fit_logistic
from mmr2.lmm.calibrated.shape import is_discrete, is_far_from_normal, looks_normal, normal_scores
from mmr2.lmm.model import MixedModel

Ranks = Literal["", "ranks", "residual_ranks"]


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A test, and the choices behind it."""

    test: LinearTest | LogisticTest
    ranks: Ranks = ""

    @classmethod
    def of(cls, model: MixedModel, family: str, held: Floats | None = None) -> "Calibrated":
        """``held`` (individuals, k) join the fixed effects. Only "gaussian" rules out the logistic model."""
        x = _design(model, held)
        if family != "gaussian" and suits_logistic(model):
            return cls(_logistic(model, x, None))
        ranks: Ranks = ""
        test, discrete = _linear(model, x, model.y), is_discrete(model.y)
        if is_far_from_normal(test.individual_residuals):
            test = _linear(model, x, tested_response(model, ranks := "ranks"))
            # Ranks of the trait undo a skew of the whole; those of residuals, one beneath the covariates.
            if model.null_x.shape[1] > 1 and not discrete and not looks_normal(test.individual_residuals):
                test = _linear(model, x, tested_response(model, ranks := "residual_ranks"))
        spread = test.spread_by_mean(tested_response(model, ranks)) if ranks and discrete else None
        saddlepoint = spread is not None or not looks_normal(test.individual_residuals)
        return cls(replace(test, saddlepoint=saddlepoint, spread=spread), ranks)

    def again(self, model: MixedModel, held: Floats | None = None) -> "Calibrated":
        """The same steps under another model. With ``held`` markers, τ and the kinships' ratios stay."""
        x, test = _design(model, held), self.test
        if isinstance(test, LogisticTest):
            return Calibrated(_logistic(model, x, None if held is None else test.fit.tau))
        y = tested_response(model, self.ranks)
        new = _linear(model, x, y) if held is None else LinearTest.of(test.spectrum, x, y)
        spread = None if test.spread is None else new.spread_by_mean(y)
        return Calibrated(replace(new, saddlepoint=test.saddlepoint, spread=spread), self.ranks)

    @property
    def family(self) -> str:
        return "binomial" if isinstance(self.test, LogisticTest) else "gaussian"

    @property
    def tau(self) -> float | None:
        return self.test.fit.tau if isinstance(self.test, LogisticTest) else None

    @property
    def steps(self) -> tuple[str, ...]:
        test = self.test
        if isinstance(test, LogisticTest):
            return ("logistic", *["penalty"] * test.fit.penalised, "saddlepoint")
        names = (
            "reml",
            self.ranks,
            "unequal_variance" * (test.spread is not None),
            "saddlepoint" * test.saddlepoint,
        )
        return tuple(filter(None, names))


def suits_logistic(model: MixedModel) -> bool:
    """Two values, with one unweighted record for each individual."""
    records = model.effects.records
    return len(np.unique(model.y)) == 2 and not records.replicated and not np.ptp(records.weights)


def _design(model: MixedModel, held: Floats | None) -> Floats:
    return (model if held is None else model.with_columns(held)).full_rank_x


def _linear(model: MixedModel, x: Floats, y: Floats) -> LinearTest:
    if (effects := model.tested(x, y)) is model.effects:
        return LinearTest.of(model.spectrum, x, y)
    return LinearTest.of(effects.spectrum(effects.best_share(x, y, restricted=True)), x, y)


def _logistic(model: MixedModel, x: Floats, tau: float | None) -> LogisticTest:
    # Records need not be in the order of the individuals, as markers and K are.
    order = np.argsort(model.effects.records.owner)
    cases = (model.y[order] == model.y.max()).astype(float)
    return LogisticTest(fit_logistic(cases, x[order], model.restricted.effects.kinship, tau), x[order])


def tested_response(model: MixedModel, ranks: Ranks) -> Floats:
    if ranks == "residual_ranks":  # the covariates are then fitted again (Sofer et al. 2019)
        y = model.y - model.y.mean()
        return normal_scores(y - model.null_x @ np.linalg.lstsq(model.null_x, y)[0])
    return normal_scores(model.y) if ranks else model.y
