"""BLINK's search (Huang et al. 2019): LD thins the best markers, and BIC says how many are pseudo-QTNs."""

import math

import numpy as np

from mmr2.arrays import Floats
from mmr2.multilocus.least_squares import LeastSquares


def search(model: LeastSquares, largest_p: float, most: int) -> list[int]:
    def choose(p_values: Floats, _: list[int]) -> list[int]:
        order = np.argsort(p_values, kind="stable")
        unlinked = model.unlinked(order[p_values[order] <= largest_p], most)
        return unlinked[: int(np.argmin(bic(model, unlinked)))]

    return model.iterate(choose)


def bic(model: LeastSquares, ordered: list[int]) -> Floats:
    """Of the models with none, the first, the first two and so on, less a constant."""
    n, total = len(model.y), model.y @ model.y
    explained = np.cumsum([0, *(model.y @ np.linalg.qr(model.markers[ordered].T).Q) ** 2])
    return np.asarray(
        n * np.log(np.maximum(1 - explained / total, 1e-12)) + np.arange(len(explained)) * math.log(n)
    )
