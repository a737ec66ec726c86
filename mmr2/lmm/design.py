"""Rank checks on design matrices."""

import numpy as np

from mmr2.arrays import Floats, Mask

_RANK_TOLERANCE = 1e-9


def independent_columns(x: Floats) -> Mask:
    """Mark each column that the columns to its left do not span."""
    basis = np.zeros_like(x, dtype=float, order="F")
    keep = np.zeros(x.shape[1], bool)
    for index, column in enumerate(x.T):
        used = basis[:, : keep.sum()]
        rest = column - used @ (used.T @ column)
        rest -= used @ (used.T @ rest)  # a second pass restores orthogonality
        norm = np.linalg.norm(rest)
        if norm > _RANK_TOLERANCE * np.linalg.norm(column):
            basis[:, keep.sum()] = rest / norm
            keep[index] = True
    return keep


def spans(x: Floats, column: Floats) -> bool:
    return not independent_columns(np.column_stack([x, column]))[-1]
