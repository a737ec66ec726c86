"""Polygenic scores: their R² with intervals and tests, the liability scale, and disease risk."""

from mmr2.scores.analysis import evaluate
from mmr2.scores.computing import ComputedScores, compute_scores
from mmr2.scores.intervals import independent_difference, r2_interval
from mmr2.scores.result import Evaluation
from mmr2.scores.risk import RiskModel
from mmr2.scores.scales import expected_r2, to_liability, to_observed

__all__ = [
    "ComputedScores",
    "Evaluation",
    "RiskModel",
    "compute_scores",
    "evaluate",
    "expected_r2",
    "independent_difference",
    "r2_interval",
    "to_liability",
    "to_observed",
]
