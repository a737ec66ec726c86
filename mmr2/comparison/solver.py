"""Fits every model to one trait."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from mmr2.comparison.bootstrap import bootstrap_intervals
from mmr2.comparison.inflation import Calibration, MarkerSample
from mmr2.lmm.model import MixedModel
from mmr2.lmm.profiles import heritability_limits
from mmr2.lmm.result import Fit
from mmr2.models.model import UNCORRECTED, Model
from mmr2.models.problem import Problem
from mmr2.notes import Note
from mmr2.study.trait_data import TraitData


@dataclass(frozen=True, eq=False)
class TraitFits:
    """What is kept of a problem once its decomposition has gone. ``fits`` includes the uncorrected model."""

    data: TraitData
    fits: Mapping[Model, Fit]
    coefficient_names: Mapping[Model, pd.Index]
    h2_limits: Mapping[Model, tuple[float, float]]
    pc_choice: pd.DataFrame | None
    intervals: pd.DataFrame | None
    calibrations: Mapping[str, Calibration]
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class ModelFitter:
    models: Sequence[Model]
    bootstrap: int
    seed: int
    sample: MarkerSample | None

    def fit(self, problem: Problem) -> TraitFits:
        built = {model: problem.mixed_model(model) for model in (UNCORRECTED, *self.models)}
        # The largest model goes first, so that a shortage of individuals is told in its terms.
        _ = max(built.values(), key=lambda model: model.x.shape[1]).fit
        fits, intervals = {model: each.fit for model, each in built.items()}, None
        if self.bootstrap:
            intervals = bootstrap_intervals(built, self.bootstrap, self.seed)
            intervals.insert(0, "trait", problem.trait)
        return TraitFits(
            data=problem.data,
            fits=fits,
            coefficient_names={model: problem.design(model)[0].columns for model in self.models},
            h2_limits=_h2_limits(built),
            pc_choice=problem.pc_choice,
            intervals=intervals,
            calibrations={} if self.sample is None else self.sample.calibrate(problem.data.rows, built),
            notes=tuple(problem.notes(self.models)),
        )


def _h2_limits(built: Mapping[Model, MixedModel]) -> dict[Model, tuple[float, float]]:
    mixed = {model: each for model, each in built.items() if model.random}
    if not mixed:
        return {}
    first = next(iter(mixed.values()))
    limits = heritability_limits(first.effects, [each.full_rank_x for each in mixed.values()], first.y)
    # The limits come from a grid, and so can miss an estimate at the end of its range by a rounding.
    return {
        model: (min(lower, each.fit.h2), max(upper, each.fit.h2))
        for (model, each), (lower, upper) in zip(mixed.items(), limits.tolist(), strict=True)
    }
