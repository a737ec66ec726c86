"""Null responses that keep the kinship structure."""

from dataclasses import replace

import numpy as np

from mmr2.lmm.calibrated.shape import normal_scores
from mmr2.lmm.likelihood import RotatedModel


def permuted_model(
    model: RotatedModel, count: int, rng: np.random.Generator, *, normal: bool = False
) -> RotatedModel:
    """Replace the one response of ``model`` by ``count`` permutations of it.

    The residuals are decorrelated by V^−½ at the REML estimate, shuffled among individuals and correlated
    again. The symmetric root keeps each value with its individual, so skew and outliers survive. For a test
    that has already allowed for those, ``normal`` shuffles the values' normal scores.
    """
    position, _ = model.maximise(restricted=True)
    fitted = model.at(model.grid.axis.ratio(position))
    n, vectors = len(model.spectrum.values), model.spectrum.vectors
    root = np.sqrt(fitted.weights[0, :n, None])
    white = fitted.weighted_residuals(0)[0, :n, None] / root
    if vectors is not None:
        white = vectors @ white
    if normal:
        white = normal_scores(white[:, 0])[:, None] * white.std()
    shuffled = rng.permuted(np.repeat(white, count, axis=1), axis=0)
    between = (shuffled if vectors is None else vectors.T @ shuffled) / root
    within = (fitted.weighted_residuals(0) / fitted.weights)[0, n:, None]
    y = np.vstack([between, np.repeat(within, count, axis=1)])
    return replace(model, y=y - model.x @ (model.x.T @ y))
