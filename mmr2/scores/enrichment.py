"""Genomic partitioning: does a part of the genome explain more than its share? (Momin et al. 2023)."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.liability import check_proportion
from mmr2.scores import intervals
from mmr2.scores.delta import Columns, Correlations, Estimate
from mmr2.scores.intervals import Difference
from mmr2.scores.sample import Sample
from mmr2.wording import counted, listed

_ROUNDING = 0.01


def enrichment_tables(sample: Sample, expected_share: Sequence[float]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """β² and its share of R² for each score when all are fitted together, and the differences of β²."""
    parts = {name: scores[0] for name, scores in sample.models.items() if len(scores) == 1}
    joint = tuple(parts.values())
    expected = _complete(expected_share, list(parts))
    if sample.rank(joint) < len(joint):
        raise InputError(
            f"--expected-share fits {listed(parts)} together, but one is constant or follows from the "
            "others. Give a score for each part of the genome, without their total."
        )
    rows = [
        {"score": name} | _part(sample, joint, column, share)
        for (name, column), share in zip(parts.items(), expected, strict=True)
    ]
    pairs = [(a, b, *_pair(sample, joint, parts[a], parts[b])) for a, b in combinations(parts, 2)]
    return pd.DataFrame(rows), pd.DataFrame(
        pairs, columns=["first", "second", *Difference._fields, "covariance"]
    )


def _complete(given: Sequence[float], names: list[str]) -> list[float]:
    for share in given:
        check_proportion("--expected-share", share)
    if len(names) < 2 or len(given) not in (len(names) - 1, len(names)):
        raise InputError(
            "--expected-share needs two or more single scores and a share for each, of which the last may "
            f"be left out; found {counted(len(names), 'score')} and {counted(len(given), 'share')}."
        )
    shares = [*given, 1 - sum(given)][: len(names)]
    if shares[-1] <= 0 or abs(sum(shares) - 1) > _ROUNDING:
        raise InputError(f"The values of --expected-share sum to {sum(given):g}; all parts must sum to 1.")
    return shares


def _beta2(sample: Sample, joint: Columns, column: int, correlations: Correlations) -> Estimate:
    """Scaled to the variance of the score that the covariates leave, as the R² it is compared with is."""
    beta = correlations.beta(sample.covariates + joint, column)
    shared = correlations.r2(sample.covariates, column)
    return beta * beta * shared.through(1 - shared.value, -1)


def _part(sample: Sample, joint: Columns, column: int, expected: float) -> dict[str, float]:
    beta2, total = partial(_beta2, sample, joint, column), sample.contrast(joint, ())
    size = sample.test(beta2)
    interval = intervals.Interval(size.se, size.lower, size.upper)
    if not sample.replicates:
        interval = intervals.beta2_interval(size.difference, size.se, sample.n)
    excess = sample.test(lambda correlations: beta2(correlations) / total(correlations), expected)
    return {
        "beta2": size.difference,
        **interval._asdict(),
        "share": excess.difference + expected,
        "se_share": excess.se,
        "lower_share": excess.lower + expected,
        "upper_share": excess.upper + expected,
        "expected_share": expected,
        "p_value": excess.p_value,
    }


def _pair(sample: Sample, joint: Columns, first: int, second: int) -> tuple[float, ...]:
    one, other = (partial(_beta2, sample, joint, column) for column in (first, second))
    if sample.replicates:
        covariance = float(np.cov(sample.resampled(one), sample.resampled(other))[0, 1])
    else:
        covariance = sample.correlations.covariance(one(sample.correlations), other(sample.correlations))
    return (*sample.test(lambda correlations: one(correlations) - other(correlations)), covariance)
