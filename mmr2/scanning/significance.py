"""P-values, false discovery rates, genome-wide thresholds and inflation."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike
from scipy import special

from mmr2.arrays import SMALLEST_P, Floats
from mmr2.scanning.options import ScanOptions

_TABLE_STEP, _TABLE_END, _TABLE_DEGREE = 1 / 2048, 6.0, 40


@dataclass(frozen=True)
class Thresholds:
    """A marker is a hit when its ``p_value`` is at most ``hit``, the threshold that ``rule`` names.

    ``fdr`` is the Benjamini-Hochberg cut-off at the rate ``alpha``, None when no marker meets it.
    ``permutation`` and ``effective``, which is ``alpha`` over the number of independent tests, are None
    unless they were asked for. ``rule`` is the name of one of these, or a p-value.
    """

    alpha: float
    bonferroni: float
    fdr: float | None
    permutation: float | None = None
    effective: float | None = None
    rule: str | float = "bonferroni"

    @property
    def hit(self) -> float:
        # Where no marker meets the false discovery rate, none is under Bonferroni's threshold either.
        return (getattr(self, self.rule) or self.bonferroni) if isinstance(self.rule, str) else self.rule

    @property
    def label(self) -> str:
        """The rule's name in a sentence or a legend."""
        names = {
            "bonferroni": "Bonferroni",
            "effective": "effective-tests",
            "fdr": f"FDR {100 * self.alpha:g}%",
        }
        return names.get(self.rule, self.rule) if isinstance(self.rule, str) else f"p ≤ {self.rule:g}"


def chi2_tail(lrt: Floats, df: ArrayLike) -> Floats:
    tail = special.erfc(np.sqrt(lrt / 2)) if np.all(np.equal(df, 1)) else special.chdtrc(df, lrt)
    return np.asarray(np.maximum(tail, SMALLEST_P))


def f_tail(statistic: Floats, n: ArrayLike, df: ArrayLike, residual_df: ArrayLike) -> Floats:
    """P(F(df, residual_df) > (residual_df / df)(exp(statistic / n) − 1))."""

    def exact(values: Floats) -> Floats:
        f = np.expm1(values / np.asarray(n)) * np.divide(residual_df, df)
        return np.asarray(np.maximum(special.fdtrc(df, residual_df, f), SMALLEST_P))

    roots = np.arange(0, _TABLE_END + 2 * _TABLE_STEP, _TABLE_STEP)
    if len(statistic) < len(roots) or any(np.ndim(value) for value in (n, df, residual_df)):
        return exact(statistic)
    # The F tail is slow, but its log is smooth in √statistic: a table is right to seven digits.
    table = Chebyshev.interpolate(lambda at: np.log(exact(at**2)), _TABLE_DEGREE, (0, roots[-1]))(roots)
    table[0] = 0
    beyond = ~(statistic <= _TABLE_END**2)
    place = np.sqrt(np.where(beyond, 0, statistic)) / _TABLE_STEP
    cell = place.astype(np.intp)
    tail = np.exp(np.minimum(table[cell] + (place - cell) * np.diff(table)[cell], 0))
    tail[beyond] = exact(statistic[beyond])
    return np.asarray(tail)


def q_values(p_values: Floats) -> Floats:
    """Benjamini-Hochberg adjusted p-values; NaN is not counted as a test."""
    # Written out because importing a library's version takes longer than a small scan.
    tested = np.flatnonzero(~np.isnan(p_values))
    order = tested[np.argsort(p_values[tested])[::-1]]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum.accumulate(p_values[order] * len(order) / np.arange(len(order), 0, -1))
    return adjusted


def thresholds(
    p_values: Floats,
    adjusted: Floats,
    options: ScanOptions,
    smallest_null_p: Floats | None,
    effective: float | None,
) -> Thresholds:
    alpha = options.alpha
    tests = max(1, int(np.count_nonzero(~np.isnan(p_values))))
    discoveries = int(np.count_nonzero(adjusted <= alpha))
    permutation = None
    if smallest_null_p is not None:
        # The observed trait counts as one more permutation, which keeps the error rate at or under alpha.
        permutation = float(
            np.sort(smallest_null_p)[math.floor(alpha * (len(smallest_null_p) + 1) + 1e-9) - 1]
        )
    fdr = alpha * discoveries / tests if discoveries else None
    return Thresholds(
        alpha, alpha / tests, fdr, permutation, effective and max(effective, alpha / tests), options.rule
    )


def inflation(p_values: Floats) -> float:
    """λGC: the median χ²₁ that the p-values imply, over its expectation."""
    tested = p_values[~np.isnan(p_values)]
    if len(tested) == 0:
        return math.nan
    return float((special.ndtri(np.median(tested) / 2) / special.ndtri(0.25)) ** 2)
