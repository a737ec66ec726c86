"""The measures of Lee et al. (2012), Table I and appendix C, for one model of cases and controls."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from mmr2.arrays import Floats
from mmr2.liability import Liability
from mmr2.scores.scales import LIABILITY_MEASURES, binormal_r2, cox_snell_ceiling

MEASURES = ("auc", "r2", "r2_cox_snell", "r2_nagelkerke", *LIABILITY_MEASURES)
_RESIDUAL_VARIANCE = {"Probit": 1.0, "Logit": math.pi**2 / 3}
# Under separation each iteration moves some linear predictor by about 1, though the deviance has settled.
_DRIFT = 0.1


class Measures(NamedTuple):
    """``values`` has every name of MEASURES, with NaN for what cannot be had."""

    values: dict[str, float]
    separated: bool = False


class _Fit(NamedTuple):
    predictor: Floats
    deviance: float
    drifting: bool


def binary_measures(y: Floats, predictors: Floats, model: Liability | None) -> Measures:
    """Fit the 0/1 outcome ``y``, (n,), on standardised ``predictors`` of full rank, (n, p), and a mean."""
    if not predictors.shape[1]:
        return Measures(dict.fromkeys(MEASURES, 0.0) | {"auc": 0.5})
    x, fraction = np.column_stack([np.ones(len(y)), predictors]), float(y.mean())
    linear = x @ np.linalg.lstsq(x, y)[0]
    r2 = float(linear.var() / y.var())
    logit = _fit(y, x, "Logit")
    ordered = logit.predictor[y == 1].min() > logit.predictor[y == 0].max()
    separated = bool(logit.drifting or ordered)
    ceiling = cox_snell_ceiling(fraction)
    cox_snell = 1 - (1 - ceiling) * math.exp(0 if ordered else logit.deviance / len(y))
    values = dict.fromkeys(MEASURES, math.nan) | {
        "auc": area_under_curve(y, logit.predictor),
        "r2": r2,
        "r2_cox_snell": cox_snell,
        "r2_nagelkerke": cox_snell / ceiling,
        "r2_liability_uncorrected": Liability(fraction).to_liability(r2),
    }
    if model is not None:
        values |= {
            "r2_liability": model.to_liability(r2, fraction),
            "r2_auc": binormal_r2(values["auc"], model),
        }
    return Measures(values if separated else values | _latent_measures(y, x, logit, model), separated)


def area_under_curve(y: Floats, predictor: Floats) -> float:
    """The chance that a case outranks a control, with ties as a half."""
    controls, cases = np.sort(predictor[y == 0]), np.sort(predictor[y == 1])
    below = np.searchsorted(controls, cases, "left") + np.searchsorted(controls, cases, "right")
    return float(below.mean() / (2 * len(controls)))


def _latent_measures(y: Floats, x: Floats, logit: _Fit, model: Liability | None) -> dict[str, float]:
    values = {
        "r2_probit": _latent_r2(_fit(y, x, "Probit"), "Probit"),
        "r2_logit": _latent_r2(logit, "Logit"),
    }
    if model is not None:
        weights = np.where(y == 1, model.case_weight(float(y.mean())), 1.0)
        values["r2_probit_weighted"] = _latent_r2(_fit(y, x, "Probit", weights), "Probit", weights)
        # Ascertainment leaves logistic slopes alone, so only the variance needs the weights.
        values["r2_logit_weighted"] = _latent_r2(logit, "Logit", weights)
    return values


def _latent_r2(fit: _Fit, link: str, weights: Floats | None = None) -> float:
    variance = float(np.cov(fit.predictor, aweights=weights))
    return variance / (variance + _RESIDUAL_VARIANCE[link])


def _fit(y: Floats, x: Floats, link: str, weights: Floats | None = None) -> _Fit:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    family = families.Binomial(getattr(families.links, link)())
    # Separation is judged by the caller, who can say which score has it.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        fit = GLM(y, x, family, var_weights=weights).fit(maxiter=60)
        step = x @ (fit.fit_history["params"][-1] - fit.fit_history["params"][-2])
        return _Fit(x @ fit.params, float(fit.deviance), bool(np.abs(step).max() > _DRIFT))
