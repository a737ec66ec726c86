"""Principal components of a relationship matrix, and its repair."""

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats

# Below these sizes the dense solver is the faster.
_FEWEST_ROWS, _ROWS_PER_COMPONENT = 800, 150


def leading_components(relationship: Floats, count: int, *, distinct: bool = False) -> tuple[Floats, Floats]:
    """Up to ``count`` unit eigenvectors (n, count), and the share of the trace that each holds.

    Eigenvalues from markers are ``distinct``, and allow Lanczos's method. It can miss those that repeat, as
    a pedigree's do.
    """
    n = len(relationship)
    found = (
        _by_lanczos(relationship, count)
        if distinct and n >= max(_FEWEST_ROWS, _ROWS_PER_COMPONENT * count)
        else None
    )
    values, vectors = found or linalg.eigh(relationship, subset_by_index=(n - min(count, n), n - 1))
    real = values[::-1] > 1e-10 * values[-1]
    values, vectors = values[::-1][real], vectors[:, ::-1][:, real]
    return oriented(vectors), values / np.trace(relationship)


def _by_lanczos(matrix: Floats, count: int) -> tuple[Floats, Floats] | None:
    """The largest eigenvalues in rising order, and their vectors, to full precision. None if it fails."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    # The symmetric product reads half of the matrix, and memory is what limits it.
    by_columns = np.asfortranarray(matrix.T, float)
    product = LinearOperator(
        matrix.shape, lambda vector: linalg.blas.dsymv(1, by_columns, vector), dtype=float
    )
    start = np.random.default_rng(0).standard_normal(len(matrix))
    try:
        values, vectors = eigsh(product, count, which="LA", v0=start, ncv=2 * count + 20, maxiter=100)
    except ArpackError:
        return None
    order = np.argsort(values)
    return values[order], vectors[:, order]


def oriented(vectors: Floats) -> Floats:
    """The sign of an eigenvector is arbitrary; this fixes it so that runs agree."""
    return np.asarray(vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]))


def nearest_semidefinite(kinship: Floats) -> Floats:
    """Set negative eigenvalues to zero."""
    values, vectors = linalg.eigh(kinship)
    root = vectors * np.sqrt(np.maximum(values, 0))
    return np.asarray(root @ root.T)
