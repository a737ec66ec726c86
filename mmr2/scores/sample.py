"""One set of individuals, ready for any statistic of its scores."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.progress import track
from mmr2.scores import intervals
from mmr2.scores.delta import OUTCOME, Columns, Correlations, Estimate, Statistic
from mmr2.scores.intervals import Difference, Interval
from mmr2.study.design import covariate_design
from mmr2.wording import counted


class Gain(NamedTuple):
    """What some scores add to a model that they contain."""

    value: float
    interval: Interval
    p_value: float
    p_lrt: float


@dataclass(frozen=True, eq=False)
class Sample:
    """``values`` is (n, p), standardised: the outcome, the covariates, then the score columns."""

    values: Floats
    covariates: Columns
    models: Mapping[str, Columns]
    """The score columns of each score or set of scores."""
    correlations: Correlations
    replicates: Sequence[Correlations]
    cases: Floats | None
    """The outcome as 0 and 1, where it is binary."""

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def null_r2(self) -> float:
        return self.r2(())

    def r2(self, scores: Columns) -> float:
        """R² of the covariates and ``scores``."""
        return self.correlations.r2(self.covariates + scores).value

    def rank(self, scores: Columns) -> int:
        """The number of parameters that ``scores`` add to the covariates."""
        return len(self.correlations.basis(self.covariates + scores)) - len(self.covariates)

    def contrast(self, first: Columns, second: Columns) -> Statistic:
        """R² with the ``first`` scores less R² with the ``second``, covariates in both."""

        def statistic(correlations: Correlations) -> Estimate:
            return correlations.r2(self.covariates + first) - correlations.r2(self.covariates + second)

        return statistic

    def resampled(self, statistic: Statistic) -> Floats:
        return np.array([statistic(replicate).value for replicate in self.replicates])

    def test(self, statistic: Statistic, expected: float = 0.0) -> Difference:
        """How far a statistic that is about normal lies from ``expected``."""
        estimate = statistic(self.correlations)
        if self.replicates:
            return intervals.percentile_difference(
                estimate.value - expected, self.resampled(statistic) - expected
            )
        return intervals.normal_difference(estimate.value - expected, self.correlations.se(estimate))

    def gain(self, larger: Columns, smaller: Columns = ()) -> Gain:
        """The rise in R² from ``smaller`` to ``larger``, which cannot be negative and so is skewed."""
        statistic, df = self.contrast(larger, smaller), self.rank(larger) - self.rank(smaller)
        estimate = statistic(self.correlations)
        value, n = max(estimate.value, 0.0), self.n - len(self.covariates)
        partial = min(value / max(1 - self.r2(smaller), 1e-12), 1.0)
        p_lrt = intervals.lrt_p(partial, self.n, df)
        if self.replicates:
            interval = intervals.percentile_interval(self.resampled(statistic))
            return Gain(value, interval, intervals.f_p(partial, df, n - 1 - self.rank(larger)), p_lrt)
        # The paper's outcome is already adjusted for covariates, so its R² is a share of what they leave.
        left = 1 - self.null_r2
        shift, se = intervals.noncentrality(value / left, n), self.correlations.se(estimate)
        if not smaller:  # eq. 5 is the delta method plus this term, which remains when R² is zero
            se = math.sqrt(se**2 + 2 * df * (left * (1 - partial) ** 2 / n) ** 2)
        return Gain(
            value, intervals.skewed_interval(value, se, shift, df), intervals.chi2_p(shift, df), p_lrt
        )


def make_sample(
    outcome: pd.Series,
    scores: pd.DataFrame,
    covariates: pd.DataFrame,
    models: Mapping[str, Sequence[str]],
    *,
    binary: bool,
    bootstrap: int,
    rng: np.random.Generator,
) -> Sample:
    """The inputs have the same rows and no missing value. ``models`` names columns of ``scores``."""
    _check_size(len(outcome), covariates, max(map(len, models.values())))
    design = covariate_design(covariates).iloc[:, 1:]
    values = _standardised(np.column_stack([part.to_numpy(float) for part in (outcome, design, scores)]))
    correlations, first = Correlations(values), 1 + design.shape[1]
    kept = tuple(correlations.basis(tuple(range(1, first))))
    if not correlations.basis((OUTCOME,)):
        raise InputError(
            f"The outcome {outcome.name!r} is the same for all {len(outcome):,} individuals used."
        )
    if OUTCOME not in correlations.basis((*kept, OUTCOME)):
        raise InputError(f"The covariates explain all of {outcome.name!r}. Remove the one that repeats it.")
    places = {name: tuple(first + scores.columns.get_loc(c) for c in parts) for name, parts in models.items()}
    cases = outcome.to_numpy(float) if binary else None
    return Sample(values, kept, places, correlations, _resample(values, cases, bootstrap, rng), cases)


def _check_size(n: int, covariates: pd.DataFrame, scores: int) -> None:
    factors = covariates.select_dtypes(exclude="number").nunique()
    parameters = 1 + scores + covariates.shape[1] + int((factors - 2).sum())
    if n < parameters + 2:
        levels = f" The covariate {factors.idxmax()!r} has {factors.max():,} levels." if len(factors) else ""
        raise InputError(
            f"{counted(n, 'individual')} cannot support a model of {parameters:,} terms.{levels}"
        )


def _standardised(values: Floats) -> Floats:
    """In place. Dividing by the largest value first keeps squares in range, and shows rounding as such."""
    largest = np.abs(values).max(axis=0)
    values /= np.where(largest > 0, largest, 1)
    values -= values.mean(axis=0)
    spread = values.std(axis=0)
    values /= np.where(spread > 1e-10, spread, np.inf)
    return values


def _resample(
    values: Floats, cases: Floats | None, count: int, rng: np.random.Generator
) -> list[Correlations]:
    """Cases and controls are drawn apart, since a study fixes their numbers."""
    strata = [np.arange(len(values))] if cases is None else [np.flatnonzero(cases == k) for k in (0, 1)]
    return [
        Correlations(
            values[np.concatenate([rng.choice(rows, len(rows)) for rows in strata])], gradients=False
        )
        for _ in track(range(count), "Bootstrap", count)
    ]
