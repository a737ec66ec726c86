"""Block Lanczos with full reorthogonalisation (Golub and Underwood 1977)."""

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats
from mmr2.lmm.iterative.operator import Operator

# Below this share of K's norm, what a product adds to the basis is rounding.
_ROUNDING = 1e-6
_FIRST_STEPS = 48


class BlockLanczos:
    """An orthonormal B that spans ``start``, K·``start``, K²·``start`` and so on, with T = BKB′.

    KB′ − B′T is zero but for its last block, which is the next block of the basis times ``coupling``.
    """

    def __init__(self, operator: Operator, start: Floats) -> None:
        """``start`` (individuals, k) is orthonormal."""
        self._operator, self._next = operator, start.astype(np.float32)
        # Rows take memory only once they are written.
        self._rows = np.empty((_FIRST_STEPS * start.shape[1], len(start)), np.float32)
        self._columns: list[Floats] = []
        self._norm, self.size, self.coupling = 0.0, 0, np.zeros((0, 0))

    @property
    def basis(self) -> Floats:
        """(size, individuals)"""
        return self._rows[: self.size]

    @property
    def exhausted(self) -> bool:
        return not self._next.shape[1]

    def step(self) -> None:
        block, first = self._next, self.size
        if first + block.shape[1] > len(self._rows):
            self._rows, old = np.empty((2 * len(self._rows), len(block)), np.float32), self.basis
            self._rows[:first] = old
        self.size += block.shape[1]
        self._rows[first : self.size] = block.T
        product, basis = self._operator @ block, self.basis
        # In exact arithmetic only the last two blocks take part; the second pass covers all.
        recent = max(0, first - self.coupling.shape[1])
        column = np.zeros((self.size, block.shape[1]))
        column[recent:] = near = basis[recent:] @ product
        product -= basis[recent:].T @ near
        self._columns.append(column)
        self._norm = max(self._norm, float(np.abs(near).max()))
        found = _orthonormal(product, _ROUNDING * self._norm)
        self._next = _orthonormal(found - basis.T @ (basis @ found), 0.5)
        self.coupling = (self._next.T @ product).astype(float)

    def matrix(self) -> Floats:
        """The upper triangle of T."""
        matrix = np.zeros((self.size, self.size))
        for column in self._columns:
            matrix[: len(column), len(column) - column.shape[1] : len(column)] = column
        return matrix

    def ritz(self) -> tuple[Floats, Floats]:
        """The eigenvalues of T in descending order, and its eigenvectors."""
        values, vectors = linalg.eigh(self.matrix(), lower=False, driver="evd", check_finite=False)
        return np.maximum(values[::-1], 0), np.ascontiguousarray(vectors[:, ::-1])

    def residuals(self, coordinates: Floats) -> Floats:
        """For each vector of the basis with these ``coordinates``, the length of what K takes outside it."""
        return np.asarray(np.linalg.norm(self.coupling @ coordinates[-self.coupling.shape[1] :], axis=0))

    def solution_error(self, ratio: float, count: int) -> float:
        """The largest residual of solving I + ``ratio``·K for the first ``count`` columns of ``start``."""
        matrix, reach = self.matrix(), min(2 * len(self._columns[0]), self.size) - 1
        bands = ratio * np.array([np.pad(matrix.diagonal(k), (k, 0)) for k in range(reach, -1, -1)])
        bands[-1] += 1
        return ratio * float(self.residuals(linalg.solveh_banded(bands, np.eye(self.size, count))).max())


def _orthonormal(columns: Floats, shortest: float) -> Floats:
    """A basis of the directions in which ``columns`` are longer than ``shortest``."""
    double = columns.astype(float)
    squares, directions = np.linalg.eigh(double.T @ double)
    kept = squares > shortest**2
    return np.asarray(double @ (directions[:, kept] / np.sqrt(squares[kept])), np.float32)
