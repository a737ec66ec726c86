"""Principal components of a relationship matrix, and its repair."""

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats


def leading_components(relationship: Floats, count: int) -> tuple[Floats, Floats]:
    """Up to ``count`` unit eigenvectors (n, count), and the share of the trace that each holds."""
    n = len(relationship)
    values, vectors = linalg.eigh(relationship, subset_by_index=(n - min(count, n), n - 1))
    real = values[::-1] > 1e-10 * values[-1]
    values, vectors = values[::-1][real], vectors[:, ::-1][:, real]
    return oriented(vectors), values / np.trace(relationship)


def oriented(vectors: Floats) -> Floats:
    """The sign of an eigenvector is arbitrary; this fixes it so that runs agree."""
    return np.asarray(vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]))


def nearest_semidefinite(kinship: Floats) -> Floats:
    """Set negative eigenvalues to zero."""
    values, vectors = linalg.eigh(kinship)
    root = vectors * np.sqrt(np.maximum(values, 0))
    return np.asarray(root @ root.T)
