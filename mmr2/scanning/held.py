"""Markers that a model holds while others are tested.

Were a held marker's missing calls given its mean, a neighbour in LD would stand in for them and look like a
second signal. So they are predicted from the neighbours, which leaves those nothing to add.
"""

import math
from functools import partial

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.runner import Runner
from mmr2.markers import MarkerSet, centre

_MOST_PREDICTORS, _CANDIDATES = 5, 30
_SMALLEST_R2 = 0.05
_CELLS_PER_TASK = 1 << 22


def filled_from_each_other(markers: MarkerSet, rows: Ints) -> Floats:
    """Centred dosages (rows, individuals), with missing calls predicted by the other ``rows``."""
    centred = markers.centred(rows)
    filled = [
        _filled(calls, np.delete(centred, index, axis=0)) for index, calls in enumerate(markers.take(rows))
    ]
    return np.array(filled).reshape(centred.shape)


def filled_from_genome(markers: MarkerSet, rows: Ints, runner: Runner) -> Floats:
    """The same, with predictors from among all the markers."""
    calls, centred = markers.take(rows), markers.centred(rows)
    if len(gaps := np.flatnonzero(np.isnan(calls).any(axis=1))) == 0:
        return centred
    job = partial(_closeness, markers, centred[gaps].astype(np.float32))
    spans = markers.spans(max(1, _CELLS_PER_TASK // markers.n_individuals))
    closeness = np.concatenate(list(runner.map(job, spans, "Filling held markers")), axis=1)
    for index, close in zip(gaps, closeness, strict=True):
        nearest = np.argsort(-close, kind="stable")[:_CANDIDATES]
        others = markers.centred(nearest[nearest != rows[index]])
        centred[index] = _filled(calls[index], others, markers.n_markers)
    return centred


def _closeness(markers: MarkerSet, held: Floats, start: int, stop: int) -> Floats:
    block = markers.read(start, stop)
    centre(block)
    return np.asarray(np.abs(held @ block.T) / np.maximum(np.linalg.norm(block, axis=1), 1e-6))


def _filled(calls: Floats, others: Floats, searched: int | None = None) -> Floats:
    """Forward regression on ``others``, while the best gains more than a search would by chance."""
    called = ~np.isnan(calls)
    result = np.where(called, calls - (calls[called].mean() if called.any() else 0), 0)
    if called.all() or called.sum() < 3 or len(others) == 0:
        return result
    needed = max(_SMALLEST_R2, (2 * math.log(searched or len(others)) + 6) / called.sum())
    left, others = result[called], others - others[:, called].mean(axis=1, keepdims=True)
    for _ in range(_MOST_PREDICTORS):
        squares = np.maximum((others[:, called] ** 2).sum(axis=1), 1e-9)
        products = others[:, called] @ left
        best = int(np.argmax(products**2 / squares))
        if products[best] ** 2 / squares[best] <= max(needed * (left @ left), 1e-9):
            break
        predictor = others[best] / squares[best]
        result[~called] += products[best] * predictor[~called]
        left = left - products[best] * predictor[called]
        others = others - np.outer(others[:, called] @ others[best, called], predictor)
    return result
