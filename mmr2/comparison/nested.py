"""Likelihood-ratio tests between nested models."""

import math
from collections.abc import Mapping

import pandas as pd
from scipy import special

from mmr2.lmm.result import Fit
from mmr2.models.model import Model, nested_pairs

_COLUMNS = ["trait", "smaller", "larger", "term", "lrt", "df", "boundary", "p_value"]
# Smaller statistics are within the accuracy of the fits.
_ROUNDING = 1e-7


def nested_tests(fits: Mapping[str, Mapping[Model, Fit]]) -> pd.DataFrame:
    """``fits`` holds each trait's fits by model, the uncorrected one included."""
    rows = []
    for trait, by_model in fits.items():
        for smaller, larger, term in nested_pairs(by_model):
            test = nested_test(by_model[smaller], by_model[larger], boundary=term in larger.random)
            rows.append((trait, smaller.name, larger.name, term.name, *test))
    return pd.DataFrame(rows, columns=_COLUMNS)


def nested_test(smaller: Fit, larger: Fit, *, boundary: bool) -> tuple[float, int, bool, float]:
    """A variance of zero is on the boundary, where the statistic is ½χ²₀ + ½χ²₁ (Self and Liang 1987).

    Several get the binomial mixture of independent ones, which errs on the safe side for similar kinships.
    """
    lrt, df = 2 * (larger.loglik - smaller.loglik), larger.n_parameters - smaller.n_parameters
    if lrt < _ROUNDING or df == 0:
        return 0.0, df, boundary, 1.0
    weights = {free: math.comb(df, free) / 2**df for free in range(1, df + 1)} if boundary else {df: 1}
    return (
        lrt,
        df,
        boundary,
        sum(weight * float(special.chdtrc(free, lrt)) for free, weight in weights.items()),
    )
