"""Prediction under the iterative engine. Error variances come from simulated traits."""

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.lmm.iterative.linear import LinearScoreTest
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.iterative.steps import system_of
from mmr2.progress import listening, track
from mmr2.relatedness.implicit import ImplicitKinship

_BATCHES, _BATCH = 4, 128
_TOLERANCE = 1e-2
_STREAM = 6


def simulated_errors(
    model: IterativeModel, kinship: ImplicitKinship, rows: Ints
) -> tuple[Floats, Floats, Floats]:
    """Everyone's prediction error variance and reliability, and the standard error of the latter.

    With a and b the mean squares of û and of u − û, which are independent, the reliability is a / (a + b)
    (García-Cortés et al. 1995; Hickey et al. 2009).
    """
    scores, (genetic, _) = LinearScoreTest.of(model).scores, model.reml.values
    system, squares = system_of(scores, model.effects), np.zeros((2, len(kinship.diagonal)))
    if scores.ratio == 0:
        return (squares[0], squares[0], squares[0])
    for batch in track(range(_BATCHES), "Reliabilities", _BATCHES):
        values = kinship.draws(_BATCH, _STREAM + batch)
        noise = np.random.default_rng([kinship.seed, _STREAM, batch, 1]).normal(size=(len(rows), _BATCH))
        records = values[rows] + noise / (np.sqrt(scores.ratio) * scores.root[:, None])
        solved = np.zeros_like(values)
        with listening(None):
            solved[rows] = system.solve(scores.adjusted(records.T)[0], _TOLERANCE, "Reliabilities")
        solved[rows] *= scores.ratio * scores.root[:, None]
        predicted = kinship @ solved
        squares += (predicted**2).sum(axis=1), ((values - predicted) ** 2).sum(axis=1)
    reliability = squares[0] / np.maximum(squares.sum(axis=0), 1e-300)
    error = 2 * reliability * (1 - reliability) / np.sqrt(_BATCHES * _BATCH)
    return (genetic * kinship.diagonal * (1 - reliability), reliability, error)
