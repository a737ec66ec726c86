"""R² between the observed scale, the liability scale and the AUC (Lee et al. 2012)."""

import math
from typing import NamedTuple

from scipy import special

from mmr2.errors import InputError
from mmr2.liability import Liability
from mmr2.wording import check_range


class Converted(NamedTuple):
    """An R² on its new scale, with its standard error there (NaN if none was given)."""

    r2: float
    se: float


def to_liability(
    r2: float, *, prevalence: float, case_fraction: float | None = None, se: float = math.nan
) -> Converted:
    """R² on the liability scale, corrected for ascertainment (Lee et al. 2012, eq. 15).

    Parameters
    ----------
    r2, se
        R² of the linear regression of the 0/1 outcome, and its standard error.
    prevalence
        K, the share of cases in the population.
    case_fraction
        P, the share of cases in the sample; by default K.
    """
    _check(r2, se)
    model = Liability(prevalence)
    if r2 > (highest := model.to_observed(1, case_fraction)):
        raise InputError(
            f"An observed R² of {r2:g} is above {highest:.3g}, which a score that explains all of liability "
            "would give. Check --prevalence and --case-fraction."
        )
    return Converted(model.to_liability(r2, case_fraction), se * model.slope(r2, case_fraction))


def to_observed(
    r2: float, *, prevalence: float, case_fraction: float | None = None, se: float = math.nan
) -> Converted:
    """The observed-scale R² to expect from one on the liability scale: the inverse of `to_liability`."""
    _check(r2, se)
    model = Liability(prevalence)
    observed = model.to_observed(r2, case_fraction)
    return Converted(observed, se / model.slope(observed, case_fraction))


def expected_r2(r2: float, *, prevalence: float, case_fraction: float | None = None) -> dict[str, float]:
    """What each measure should be when a score explains ``r2`` of liability (Lee et al. 2012, Table I).

    Returns
    -------
    dict
        By column name of ``scores.tsv``. Every liability-scale measure aims at ``r2`` itself; those that
        ignore ascertainment miss it unless ``case_fraction`` is the ``prevalence``.
    """
    observed = to_observed(r2, prevalence=prevalence, case_fraction=case_fraction).r2
    ceiling = cox_snell_ceiling(prevalence if case_fraction is None else case_fraction)
    expected = {"r2": observed, "r2_cox_snell": observed, "r2_nagelkerke": observed / ceiling}
    return expected | dict.fromkeys(LIABILITY_MEASURES, r2)


LIABILITY_MEASURES = (
    "r2_liability",
    "r2_probit",
    "r2_logit",
    "r2_auc",
    "r2_liability_uncorrected",
    "r2_probit_weighted",
    "r2_logit_weighted",
)


def cox_snell_ceiling(case_fraction: float) -> float:
    """1 − P^2P (1 − P)^2(1 − P), the Cox and Snell R² of a perfect fit."""
    return -math.expm1(-2 * float(special.entr(case_fraction) + special.entr(1 - case_fraction)))


def binormal_r2(auc: float, model: Liability) -> float:
    """R² on the liability scale from an AUC: eq. 11, with the bracket that it lacks in print."""
    if auc >= 1:
        return math.nan
    q2 = float(special.ndtri(auc)) ** 2
    gap = model.case_mean - model.control_mean
    return 2 * q2 / (gap**2 + q2 * (model.case_shrinkage + model.control_shrinkage))


def _check(r2: float, se: float) -> None:
    check_range("R²", r2, 0, 1)
    if se < 0:
        raise InputError(f"--se is {se:g}; a standard error cannot be negative.")
