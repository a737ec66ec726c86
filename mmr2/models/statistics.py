"""The R² statistics of Sun (2008, §2.3)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.display import notebook_html
from mmr2.lmm.result import Fit


@dataclass(frozen=True)
class R2Statistics(Mapping[str, float]):
    """Seven statistics, two of them in two versions. Read them as attributes or by key."""

    r2_lr: float
    r2_w: float
    rc_marginal: float
    rc_conditional: float
    p_rand: float
    p_rand_sd: float
    r2_xu: float
    r2_2: float
    rho2: float

    def __getitem__(self, name: str) -> float:
        return float(vars(self)[name])

    def __iter__(self) -> Iterator[str]:
        return iter(STATISTICS)

    def __len__(self) -> int:
        return len(STATISTICS)

    def _repr_html_(self) -> str:
        return notebook_html("Mixed-model R² statistics", pd.DataFrame([dict(self)]))


STATISTICS = tuple(field.name for field in fields(R2Statistics))


def r2_lr(fit: Fit) -> float:
    """1 − exp(−2(ℓ − ℓ0)/n) (Cox and Snell 1989; Magee 1990)."""
    return -math.expm1(-2 * (fit.loglik - (fit.null or fit).loglik) / fit.n) + 0.0


def r2_statistics(fit: Fit) -> R2Statistics:
    """All the statistics of a fit, against its null model. docs/methods.md gives the formulas."""
    null = fit.null or fit
    rss, null_rss = _residual_squares(fit), _residual_squares(null)
    variance, null_variance = fit.var_residual, null.var_residual

    def penalised(multiplier: float, null_multiplier: float) -> float:
        return 1 - (rss + multiplier * fit.penalty) / (null_rss + null_multiplier * null.penalty)

    randomness = (rss / variance - null_rss / null_variance) / fit.n
    baseline = null.fitted_marginal
    return R2Statistics(
        r2_lr=r2_lr(fit),
        r2_w=_zero_if_rounding(1 - fit.weighted_rss / fit.weighted_tss),
        rc_marginal=_concordance(fit.y - baseline, fit.fitted_marginal - baseline, fit.weights),
        rc_conditional=_concordance(fit.y - baseline, fit.fitted_conditional - baseline, fit.weights),
        p_rand=penalised(variance, null_variance),
        p_rand_sd=penalised(*np.sqrt(fit.weights.mean() * np.array([variance, null_variance])).tolist()),
        r2_xu=1 - variance / null_variance,
        r2_2=1 - rss / null_rss,
        rho2=1 - variance / null_variance * float(np.exp(randomness)),
    )


def _residual_squares(fit: Fit) -> float:
    return float(fit.weights @ (fit.y - fit.fitted_conditional) ** 2)


def _concordance(observed: Floats, predicted: Floats, weights: Floats) -> float:
    """Rc of Vonesh et al. (1996)."""
    observed_mean, predicted_mean = np.average([observed, predicted], axis=1, weights=weights)
    spread = (observed - observed_mean) ** 2 + (predicted - predicted_mean) ** 2
    total = weights @ (spread + (observed_mean - predicted_mean) ** 2)
    return _zero_if_rounding(float(1 - weights @ (observed - predicted) ** 2 / total))


def _zero_if_rounding(value: float) -> float:
    return 0.0 if abs(value) < 1e-13 else value
