"""A problem whose mixed models are those of the iterative engine."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.lmm.calibrated.shape import normal_scores
from mmr2.lmm.iterative.effects import REACHES, IterativeEffects
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.iterative.steps import IterativeCalibrated
from mmr2.lmm.result import AT_UPPER_BOUND
from mmr2.lmm.variances import Rival
from mmr2.models.checks.kinship import residual_warning
from mmr2.models.model import K, Model
from mmr2.models.problem import Problem, RandomTerms
from mmr2.notes import Note, warning


@dataclass(frozen=True, eq=False)
class IterativeTerms(RandomTerms):
    """``covariance`` gives an ``ImplicitKinship``."""

    _tests: dict[tuple[str, bytes], IterativeCalibrated] = field(default_factory=dict, init=False)
    _tested: list[Floats] = field(default_factory=list, init=False)

    def of(self, model: Model) -> IterativeEffects:
        if (terms := self.spelt_out(model).random) not in self._effects:
            rows, records = self.data.rows, self.data.records
            kinship: Any = self.covariance(terms[0], self.left_out) if terms else None
            self._effects[terms] = (
                IterativeEffects.of(kinship, lambda: kinship.outline, rows, records, self.as_given)
                if terms
                else IterativeEffects.of_nothing(records)
            )
        effects = self._effects[terms]
        assert isinstance(effects, IterativeEffects)
        return effects

    def calibrated(self, model: IterativeModel, family: str) -> IterativeCalibrated:
        """Those of the last trait are kept, since the comparison, the scan and its loci all need them."""
        if not self._tested or self._tested[0] is not model.y:
            self._tests.clear()
            self._tested[:] = [model.y]
        if (key := (f"{family} {model.share}", model.x.tobytes())) not in self._tests:
            self._tests[key] = IterativeCalibrated.under(model, family)
        return self._tests[key]


@dataclass(frozen=True, eq=False)
class IterativeProblem(Problem):
    random: IterativeTerms

    def mixed_model(self, model: Model) -> IterativeModel:
        return self._with_design(model, self.design(model)[0])

    def _with_design(
        self, model: Model, design: pd.DataFrame, rivals: Sequence[Rival] = ()
    ) -> IterativeModel:
        data, null = self.data, self.data.null_design.to_numpy(float)
        structure = [columns.to_numpy(float)[data.records.owner] for columns in self.fixed.values()]
        expected = np.column_stack([null, *structure, data.y, normal_scores(data.y)])
        return IterativeModel(data.y, design.to_numpy(float), null, self.random.of(model), expected=expected)

    def _kinship_notes(self, models: Sequence[Model]) -> Iterator[Note]:
        effects, n = self.random.of(models[0]), len(self.data.rows)
        # As in looks_like_residual: the spread of K's eigenvalues sets the standard error of h².
        squares, total = (effects.density().total(function) for function in (np.square, np.abs))
        if squares - total**2 / n < 2 * effects.kinship_scale**2:
            yield residual_warning(K.name, "", line_effect=False)
        if any(self.mixed_model(model).fit.flag == AT_UPPER_BOUND for model in models):
            yield warning(
                f"h² is at {REACHES[-1] / (1 + REACHES[-1]):g}, the highest that the iterative engine tries, "
                "so R²LR may be higher still.",
                "Check that the trait was not itself predicted from the markers, or use --engine exact.",
                subject=self.trait,
            )
