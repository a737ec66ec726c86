"""The calibrated test under the iterative engine: the steps of ``lmm/calibrated``, chosen alike."""

from dataclasses import dataclass, replace

import numpy as np

from mmr2.arrays import Floats
from mmr2.lmm.calibrated.shape import is_discrete, is_far_from_normal, looks_normal
from mmr2.lmm.calibrated.steps import Calibrated, Ranks, suits_logistic, tested_response
from mmr2.lmm.iterative.effects import IterativeEffects
from mmr2.lmm.iterative.linear import LinearScoreTest
from mmr2.lmm.iterative.logistic import LogisticScoreTest
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.iterative.scores import Scores
from mmr2.lmm.iterative.system import System

ScoreTest = LinearScoreTest | LogisticScoreTest


@dataclass(frozen=True, eq=False)
class IterativeCalibrated(Calibrated):
    test: ScoreTest  # type: ignore[assignment]

    @classmethod
    def under(cls, model: IterativeModel, family: str) -> "IterativeCalibrated":
        if family != "gaussian" and suits_logistic(model):
            return cls(_logistic(model))
        ranks: Ranks = ""
        test, discrete = LinearScoreTest.of(model), is_discrete(model.y)
        if is_far_from_normal(test.individual_residuals):
            test = LinearScoreTest.of(tested(model, ranks := "ranks"))
            if model.null_x.shape[1] > 1 and not discrete and not looks_normal(test.individual_residuals):
                test = LinearScoreTest.of(tested(model, ranks := "residual_ranks"))
        if ranks and discrete:
            return cls(replace(test.with_spread_by_mean(tested(model, ranks)), saddlepoint=True), ranks)
        return cls(replace(test, saddlepoint=not looks_normal(test.individual_residuals)), ranks)

    def repeated(self, model: IterativeModel) -> "IterativeCalibrated":
        """The same steps under another model."""
        if isinstance(self.test, LogisticScoreTest):
            return IterativeCalibrated(_logistic(model))
        test = LinearScoreTest.of(model := tested(model, self.ranks))
        test = test if self.test.spread is None else test.with_spread_by_mean(model)
        return IterativeCalibrated(replace(test, saddlepoint=self.test.saddlepoint), self.ranks)


def tested(model: IterativeModel, ranks: Ranks) -> IterativeModel:
    """The model of the response that the linear test is made on."""
    return replace(model, y=tested_response(model, ranks)) if ranks else model


def system_of(scores: Scores, effects: IterativeEffects) -> System:
    """It stays behind when the scores go to a worker."""
    kinship = effects.kinship
    return System(kinship and replace(kinship, root=scores.root), scores.outline, scores.ratio)


def _logistic(model: IterativeModel) -> LogisticScoreTest:
    order = np.argsort(model.effects.records.owner)
    cases: Floats = (model.y[order] == model.y.max()).astype(float)
    return LogisticScoreTest.of(cases, model.full_rank_x[order], model.effects)
