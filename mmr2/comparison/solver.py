"""Fits every model to one trait."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.comparison.bootstrap import bootstrap_intervals
from mmr2.comparison.inflation import Calibration, MarkerSample
from mmr2.comparison.variances import variance_table
from mmr2.lmm.model import MixedModel
from mmr2.lmm.profiles import heritability_limits
from mmr2.lmm.result import Fit, collapsed
from mmr2.lmm.search import Optimum
from mmr2.models.model import UNCORRECTED, Model
from mmr2.models.problem import Problem
from mmr2.notes import Note
from mmr2.study.trait_data import TraitData

H2_COLUMNS = ("h2_lower", "h2_upper", "h2_reml", "h2_reml_lower", "h2_reml_upper")
_Z_95 = 1.959964


@dataclass(frozen=True, eq=False)
class TraitFits:
    """What is kept of a problem once its decomposition has gone.

    ``fits`` includes the uncorrected model and, with several kinships, their subsets.
    """

    data: TraitData
    fits: Mapping[Model, Fit]
    coefficient_names: Mapping[Model, pd.Index]
    h2: Mapping[Model, tuple[float, ...]]
    """The values of H2_COLUMNS, for the models with a kinship."""
    variances: pd.DataFrame | None
    pc_choice: pd.DataFrame | None
    intervals: pd.DataFrame | None
    calibrations: Mapping[str, Calibration]
    notes: tuple[Note, ...]
    model_errors: Mapping[Model, Mapping[str, float]]
    overlap_errors: Mapping[Model, Mapping[str, float]]
    """Both are the iterative engine's further columns, and otherwise empty."""


@dataclass(frozen=True, eq=False)
class ModelFitter:
    models: Sequence[Model]
    subsets: Sequence[Model]
    """Each structure with the kinships by name."""
    bootstrap: int
    seed: int
    sample: MarkerSample | None

    def fit(self, problem: Problem) -> TraitFits:
        five = (UNCORRECTED, *self.models)
        # The largest model goes first, so that a shortage of individuals is told in its terms.
        problem.check_estimable(max(five, key=lambda model: problem.design(model)[0].shape[1]))
        every = problem.nested_models([*five, *self.subsets])
        built = {model: every[model] for model in five}
        compared = every if len(problem.random.kinships) > 1 else built
        fits, intervals = {model: each.fit for model, each in compared.items()}, None
        if self.bootstrap:
            intervals = bootstrap_intervals(compared, self.bootstrap, self.seed)
            intervals.insert(0, "trait", problem.trait)
        model_errors, overlap_errors = _standard_errors(built)
        return TraitFits(
            data=problem.data,
            fits=fits,
            coefficient_names={model: problem.design(model)[0].columns for model in self.models},
            h2=_heritabilities(built),
            variances=variance_table(problem.trait, {model: every[model] for model in self.subsets}),
            pc_choice=problem.pc_choice,
            intervals=intervals,
            calibrations={} if self.sample is None else self.sample.calibrate(problem, built),
            notes=(*problem.notes(self.models), *_collapse_notes(built)),
            model_errors=model_errors,
            overlap_errors=overlap_errors,
        )


def _standard_errors(built: Mapping[Model, MixedModel]) -> tuple[dict[Model, dict[str, float]], ...]:
    if type(built[UNCORRECTED]) is MixedModel:
        return {}, {}
    from mmr2.comparison.monte_carlo import standard_errors

    return standard_errors(built)  # type: ignore[arg-type]


def _heritabilities(built: Mapping[Model, MixedModel]) -> dict[Model, tuple[float, ...]]:
    mixed = {model: each for model, each in built.items() if model.random}
    if not mixed:
        return {}
    first = next(iter(mixed.values()))
    if first.effects.parts:
        limits = np.array([[_wald(each, each.ml), _wald(each, each.reml)] for each in mixed.values()])
    elif limits_of := getattr(type(first), "heritability_limits", None):  # the iterative engine's own
        limits = np.array(
            [[limits_of(each, restricted=reml) for reml in (False, True)] for each in mixed.values()]
        )
    else:
        limits = heritability_limits(first.effects, [each.full_rank_x for each in mixed.values()], first.y)
    return {
        model: (*_around(each.fit.h2, *ml), each.h2_reml, *_around(each.h2_reml, *reml))
        for (model, each), (ml, reml) in zip(mixed.items(), limits.tolist(), strict=True)
    }


def _wald(model: MixedModel, optimum: Optimum) -> Floats:
    """95% limits for the kinships' joint share. A profile over several ratios would take too many fits."""
    kinships = slice(len(model.effects.parts))
    reach = _Z_95 * model.share_error(optimum, kinships)
    return np.asarray(np.clip(model.shares(optimum.values)[kinships].sum() + np.array([-reach, reach]), 0, 1))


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
