"""Variances, 95% intervals and tests for R² (Momin et al. 2023)."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.wording import check_range

# As published, not 1.95996, so that intervals equal r2redux's.
_Z = 1.96
_TAILS = np.array([0.025, 0.975])
# Beyond this a non-central χ² is normal to three decimals, and its quantiles are slow to find.
_NORMAL_NONCENTRALITY = 1e7
_NEARLY_ONE = 1 - 1e-12


class Interval(NamedTuple):
    """A standard error and 95% limits."""

    se: float
    lower: float
    upper: float


class Difference(NamedTuple):
    """First minus second, with its standard error, 95% limits and two-sided p-value."""

    difference: float
    se: float
    lower: float
    upper: float
    p_value: float


def r2_interval(r2: float, n: int, *, predictors: int = 1) -> Interval:
    """The standard error and 95% interval of an R² known only with its sample size.

    Parameters
    ----------
    r2, n
        R² on the observed scale, and the number of individuals.
    predictors
        The number of scores fitted together.

    Notes
    -----
    The variance is 2v²(M + 2R²/v) with v = (1 − R²)²/n (Momin et al. 2023, eq. 5).
    """
    check_range("r2", r2, 0, 1)
    if predictors < 1 or n <= predictors + 1:
        raise InputError(f"n is {n} and predictors is {predictors}; n must exceed predictors + 1.")
    v = (1 - r2) ** 2 / n
    se = math.sqrt(2 * predictors * v**2 + 4 * r2 * v)
    return clipped(skewed_interval(r2, se, noncentrality(r2, n), predictors))


def independent_difference(first: float, second: float, *, n_first: int, n_second: int) -> Difference:
    """Compare the R² of a score in two samples with nobody in common (Momin et al. 2023, eq. 14-15).

    Parameters
    ----------
    first, second
        R² on the observed scale.
    n_first, n_second
        The sizes of the samples.
    """
    se = math.hypot(r2_interval(first, n_first).se, r2_interval(second, n_second).se)
    return normal_difference(first - second, se)


def wishart_se(r2: float, n: int, predictors: int) -> float:
    """Wishart's (1931) large-sample standard error of R²."""
    return 2 * (1 - r2) * (n - predictors - 1) * math.sqrt(r2 / ((n**2 - 1) * (n + 3)))


def noncentrality(r2: float, n: int) -> float:
    return n * r2 / (1 - min(r2, _NEARLY_ONE)) ** 2


def normal_interval(value: float, se: float) -> Interval:
    return Interval(se, value - _Z * se, value + _Z * se)


def normal_difference(value: float, se: float) -> Difference:
    p_value = float(2 * special.ndtr(-abs(value) / se)) if se > 0 else math.nan
    return Difference(value, *normal_interval(value, se), p_value)


def skewed_interval(value: float, se: float, noncentrality: float, df: int) -> Interval:
    """An interval with the shape of a non-central χ² and the spread ``se`` (eq. 12)."""
    if noncentrality > _NORMAL_NONCENTRALITY:
        return normal_interval(value, se)
    offsets = special.chndtrix(_TAILS, df, noncentrality) - noncentrality - df
    lower, upper = value + se * offsets / math.sqrt(2 * (df + 2 * noncentrality))
    return Interval(se, float(lower), float(upper))


def beta2_interval(beta2: float, se: float, n: int) -> Interval:
    """As `skewed_interval`, but r2redux scales the quantiles of β² by √(2(2 + 2λ)), not √(2(1 + 2λ))."""
    if beta2 >= 1:  # possible among correlated scores, where λ has no meaning
        return normal_interval(beta2, se)
    shift = noncentrality(beta2, n)
    narrowed = se * math.sqrt((1 + 2 * shift) / (2 + 2 * shift))
    return skewed_interval(beta2, narrowed, shift, 1)._replace(se=se)


def clipped(interval: Interval) -> Interval:
    return Interval(interval.se, max(interval.lower, 0.0), min(interval.upper, 1.0))


def percentile_interval(replicates: Floats) -> Interval:
    replicates = replicates[np.isfinite(replicates)]
    if len(replicates) < 2:
        return Interval(math.nan, math.nan, math.nan)
    lower, upper = np.quantile(replicates, _TAILS)
    return Interval(float(replicates.std(ddof=1)), float(lower), float(upper))


def percentile_difference(value: float, replicates: Floats) -> Difference:
    """The p-value is twice the share of replicates on the far side of zero, so it agrees with the limits."""
    beyond = min(np.sum(replicates <= 0), np.sum(replicates >= 0))
    p_value = min(1.0, 2 * (int(beyond) + 1) / (int(np.isfinite(replicates).sum()) + 1))
    return Difference(value, *percentile_interval(replicates), p_value)


def chi2_p(statistic: float, df: int) -> float:
    return float(special.chdtrc(df, statistic))


def lrt_p(partial_r2: float, n: int, df: int) -> float:
    return chi2_p(-n * math.log1p(-min(partial_r2, _NEARLY_ONE)), df)


def f_p(partial_r2: float, df: int, residual_df: int) -> float:
    return float(special.betainc(residual_df / 2, df / 2, 1 - partial_r2))
