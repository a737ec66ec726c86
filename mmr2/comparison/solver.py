"""Fits every model to one trait."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from mmr2.comparison.bootstrap import bootstrap_intervals
from mmr2.comparison.inflation import Calibration, MarkerSample
from mmr2.lmm.model import MixedModel
from mmr2.lmm.profiles import heritability_limits
from mmr2.lmm.result import Fit, collapsed
from mmr2.models.model import UNCORRECTED, Model
from mmr2.models.problem import Problem
from mmr2.notes import Note
from mmr2.study.trait_data import TraitData

H2_COLUMNS = ("h2_lower", "h2_upper", "h2_reml", "h2_reml_lower", "h2_reml_upper")


@dataclass(frozen=True, eq=False)
class TraitFits:
    """What is kept of a problem once its decomposition has gone. ``fits`` includes the uncorrected model."""

    data: TraitData
    fits: Mapping[Model, Fit]
    coefficient_names: Mapping[Model, pd.Index]
    h2: Mapping[Model, tuple[float, ...]]
    """The values of H2_COLUMNS, for the models with a kinship."""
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
            h2=_heritabilities(built),
            pc_choice=problem.pc_choice,
            intervals=intervals,
            calibrations={} if self.sample is None else self.sample.calibrate(problem.data.rows, built),
            notes=(*problem.notes(self.models), *_collapse_notes(built)),
        )


def _heritabilities(built: Mapping[Model, MixedModel]) -> dict[Model, tuple[float, ...]]:
    mixed = {model: each for model, each in built.items() if model.random}
    if not mixed:
        return {}
    first = next(iter(mixed.values()))
    limits = heritability_limits(first.effects, [each.full_rank_x for each in mixed.values()], first.y)
    return {
        model: (*_around(each.fit.h2, *ml), each.h2_reml, *_around(each.h2_reml, *reml))
        for (model, each), (ml, reml) in zip(mixed.items(), limits.tolist(), strict=True)
    }


def _around(estimate: float, lower: float, upper: float) -> tuple[float, float]:
    """The limits come from a grid, and so can miss an estimate at the end of its range by a rounding."""
    return min(lower, estimate), max(upper, estimate)


def _collapse_notes(built: Mapping[Model, MixedModel]) -> Iterator[Note]:
    for model, each in built.items():
        if model.has_overlap and collapsed(each.fit.h2, each.h2_reml):
            yield Note(
                f"Under {model.name}, ML puts h² at 0 and REML does not. The kinship-only region is 0 for "
                "that reason, which does not show that kinship adds nothing.",
                "See h2_reml in models.tsv.",
            )
