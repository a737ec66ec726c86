"""Differences in R² between scores, between each and the best, and between groups of individuals."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import pandas as pd

from mmr2.liability import Liability
from mmr2.scores import intervals
from mmr2.scores.delta import Columns, Correlations, Estimate, Statistic
from mmr2.scores.intervals import Difference
from mmr2.scores.sample import Sample

ALPHA = 0.05
DEPENDENT, NESTED, IDENTICAL, UNUSABLE = "dependent", "nested", "identical", "unusable"
_LIABILITY = ["difference_liability", "se_liability"]


def difference_table(sample: Sample, model: Liability | None) -> pd.DataFrame:
    """Every pair in the order given, first minus second."""
    rows = [
        {"first": first, "second": second}
        | _compare(sample, sample.models[first], sample.models[second], model)
        for first, second in combinations(sample.models, 2)
    ]
    columns = ["first", "second", *Difference._fields, "p_lrt", "comparison"]
    return pd.DataFrame(rows, columns=columns + _LIABILITY * (model is not None))


def against_best(sample: Sample) -> pd.DataFrame:
    """Each score minus the one of highest R², and whether it is within chance of that one."""
    usable = {name: scores for name, scores in sample.models.items() if sample.rank(scores)}
    best = max(usable, key=lambda name: round(sample.r2(usable[name]), 12))
    rows = [
        {"score": name, "best": best, "r2": sample.r2(scores) - sample.null_r2}
        | _compare(sample, scores, usable[best], None)
        for name, scores in usable.items()
    ]
    table = pd.DataFrame(rows, columns=["score", "best", "r2", *Difference._fields])
    return table.assign(not_worse=~(table["p_value"] < ALPHA))


def group_differences(samples: Mapping[str, Sample]) -> pd.DataFrame:
    """Each score between each two groups, which share nobody (Momin et al. 2023, eq. 14)."""
    rows = [
        (score, first, second, *_independent(samples[first], samples[second], score))
        for score in next(iter(samples.values())).models
        for first, second in combinations(samples, 2)
    ]
    return pd.DataFrame(rows, columns=["score", "first", "second", *Difference._fields])


def _independent(first: Sample, second: Sample, score: str) -> Difference:
    if not all(sample.rank(sample.models[score]) for sample in (first, second)):
        return Difference(*[math.nan] * 5)
    one, other = (sample.gain(sample.models[score]) for sample in (first, second))
    if not first.replicates:
        return intervals.normal_difference(
            one.value - other.value, math.hypot(one.interval.se, other.interval.se)
        )
    draws = [sample.resampled(sample.contrast(sample.models[score], ())) for sample in (first, second)]
    return intervals.percentile_difference(one.value - other.value, draws[0] - draws[1])


def _compare(sample: Sample, first: Columns, second: Columns, model: Liability | None) -> dict[str, Any]:
    """Nesting is judged by rank, so a total is nested in the set of its parts."""
    ranks, joint = (sample.rank(first), sample.rank(second)), sample.rank(first + second)
    if not min(ranks):
        return {"comparison": UNUSABLE}
    if min(ranks) == joint:
        zeros = dict.fromkeys([*Difference._fields, *_LIABILITY], 0.0)
        return zeros | {"p_value": 1.0, "comparison": IDENTICAL}
    row: dict[str, Any] = {}
    if model is not None and sample.cases is not None:
        liability = sample.test(_on_liability(sample, first, second, model, float(sample.cases.mean())))
        row = {"difference_liability": liability.difference, "se_liability": liability.se}
    if max(ranks) < joint:
        return row | sample.test(sample.contrast(first, second))._asdict() | {"comparison": DEPENDENT}
    sign = 1 if ranks[0] == joint else -1
    gain = sample.gain(*(first, second)[::sign])
    lower, upper = sorted([sign * gain.interval.lower, sign * gain.interval.upper])
    nested = Difference(sign * gain.value, gain.interval.se, lower, upper, gain.p_value)
    return row | nested._asdict() | {"p_lrt": gain.p_lrt, "comparison": NESTED}


def _on_liability(
    sample: Sample, first: Columns, second: Columns, model: Liability, fraction: float
) -> Statistic:
    def converted(correlations: Correlations, scores: Columns) -> Estimate:
        r2 = correlations.r2(sample.covariates + scores)
        return r2.through(model.to_liability(r2.value, fraction), model.slope(r2.value, fraction))

    return lambda correlations: converted(correlations, first) - converted(correlations, second)
