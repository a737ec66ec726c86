"""The models of a scan without a marker: one for each trait and model asked for."""

from dataclasses import dataclass, field, replace

import numpy as np

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.runner import Runner
from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.lmm.calibrated.steps import Calibrated
from mmr2.lmm.model import MixedModel
from mmr2.lmm.random_effects import RandomEffects
from mmr2.markers import MarkerSet
from mmr2.models.model import Model
from mmr2.models.problem import Problem
from mmr2.models.statistics import r2_lr
from mmr2.scanning import coding
from mmr2.scanning.held import filled_from_genome
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.plain import calibration


@dataclass(frozen=True, eq=False)
class Held:
    """What holding some markers does to every model on the same individuals."""

    markers: MarkerSet
    """Those to test, among the individuals who remain."""
    columns: Floats
    lacking: Mask
    dropping: bool
    restricted: bool
    """Whether several kinships take their REML ratios."""
    _subset: dict[bool, tuple[RandomEffects, RandomEffects]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, markers: MarkerSet, rows: Ints, options: ScanOptions, runner: Runner) -> "Held":
        lacking, drop = np.asarray(np.isnan(markers.take(rows)).any(axis=0)), options.missing == "drop"
        columns = markers.centred(rows) if drop else filled_from_genome(markers, rows, runner)
        if dropping := drop and bool(lacking.any()):
            markers = markers.among(np.flatnonzero(~lacking))
        return cls(
            coding.coded(markers, options.coding), columns.T, lacking, dropping, options.estimator != "ml"
        )

    def build(self, problem: Problem, model: Model) -> MixedModel:
        built = problem.mixed_model(model)
        if self.columns.shape[1]:
            built = built.with_columns(self.columns).with_best_ratios()
        built = built.restricted if self.restricted else built
        if not self.dropping:
            return built
        # The last effects without those dropped are kept, so that traits still share them.
        if (last := self._subset.get(bool(model.random))) is None or last[0] is not built.effects:
            last = self._subset[bool(model.random)] = built.effects, built.effects.subset(~self.lacking)
        return built.subset(~self.lacking, last[1])


@dataclass(frozen=True, eq=False)
class Target:
    """One trait under one model, without a marker."""

    problem: Problem
    model: Model
    held: Held
    built: MixedModel
    calibrated: Calibrated | None

    @classmethod
    def of(cls, problem: Problem, model: Model, held: Held, options: ScanOptions) -> "Target":
        built = held.build(problem, model)
        _ = built.fit
        return cls(problem, model, held, built, calibration(built, options))

    def under(self, problem: Problem) -> "Target":
        """The same steps, with K and P from other markers."""
        built = self.held.build(problem, self.model)
        calibrated = self.calibrated and self.calibrated.again(built)
        return replace(self, problem=problem, built=built, calibrated=calibrated)

    @property
    def sizes(self) -> dict[str, float]:
        """What holds for every marker, unless its missing calls are dropped."""
        n, fit = len(self.built.y), self.built.fit
        return {"n": n, "baseline_df": n - fit.rank, "r2_baseline": r2_lr(fit)}

    @property
    def linear_test(self) -> LinearTest:
        if self.calibrated and isinstance(self.calibrated.test, LinearTest):
            return self.calibrated.test
        return LinearTest.of(self.built.spectrum, self.built.full_rank_x, self.built.y)
