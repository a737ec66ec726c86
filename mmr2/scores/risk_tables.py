"""The tables of ``mmr2 risk``, from whichever measure of a score the user has."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from mmr2.errors import InputError
from mmr2.scores.risk import RiskModel
from mmr2.scores.scales import to_liability, to_observed

_TOP_FRACTIONS = (0.01, 0.05, 0.1, 0.2, 0.3, 0.5)


@dataclass(frozen=True, eq=False)
class RiskTables:
    """A model with its summary, and the cut-offs and percentiles that were asked for."""

    model: RiskModel
    summary: pd.DataFrame
    cutoffs: pd.DataFrame
    percentiles: pd.DataFrame


def risk_tables(
    *,
    prevalence: float,
    r2: float | None = None,
    auc: float | None = None,
    r2_observed: float | None = None,
    case_fraction: float | None = None,
    se: float | None = None,
    top: Sequence[float] = (),
    cutoff: Sequence[float] = (),
    percentile: Sequence[float] = (),
) -> RiskTables:
    """``se`` is that of ``r2`` or ``r2_observed``; it is carried to the other scale."""
    if [r2, auc, r2_observed].count(None) != 2:
        raise InputError("Give exactly one of --r2, --r2-observed and --auc.")
    if se is not None and auc is not None:
        raise InputError("--se is the standard error of --r2 or --r2-observed; it cannot go with --auc.")
    error = math.nan if se is None else se
    if r2_observed is not None:
        if case_fraction is None:
            raise InputError("--r2-observed needs --case-fraction, the share of cases in its sample.")
        r2, error = to_liability(r2_observed, prevalence=prevalence, case_fraction=case_fraction, se=error)
    if auc is not None:
        r2 = RiskModel.from_auc(auc, prevalence=prevalence).r2
    assert r2 is not None
    model = RiskModel(prevalence=prevalence, r2=r2)
    observed = to_observed(r2, prevalence=prevalence, case_fraction=case_fraction, se=error)
    summary = model.summary.assign(
        se=error, case_fraction=case_fraction or prevalence, r2_observed=observed.r2, se_observed=observed.se
    )
    tests = [model.at_top(top if top or cutoff else _TOP_FRACTIONS), model.at_risk(cutoff)]
    return RiskTables(
        model, summary, pd.concat(tests, ignore_index=True), model.percentiles(percentile or None)
    )
