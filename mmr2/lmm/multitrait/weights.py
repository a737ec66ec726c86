"""W = V⁻¹ in the eigenbasis: row by row, or through the dense matrix of the observed cells."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats
from mmr2.lmm.multitrait.traits import Cells, Traits


def canonical(traits: Traits, parts: Floats) -> tuple[Floats, Floats]:
    """The basis (t, t) of traits that makes every row's covariance diagonal, and those diagonals (n, t)."""
    basis = linalg.eigh(parts[0], parts.sum(axis=0), check_finite=False)[1]
    return basis, traits.loadings.T @ ((parts @ basis) * basis).sum(axis=1)


def inverse_of(factor: Floats) -> Floats:
    """From a lower Cholesky factor."""
    half = linalg.lapack.dpotri(factor, lower=True)[0]
    return np.asarray(half + np.tril(half, -1).T)


@dataclass(frozen=True, eq=False)
class RowWeights:
    traits: Traits
    blocks: Floats
    """(n, t, t)."""
    log_det: float

    @classmethod
    def of(cls, traits: Traits, parts: Floats) -> "RowWeights":
        basis, variances = canonical(traits, parts)
        if not (variances > 0).all():
            raise np.linalg.LinAlgError
        n, t = variances.shape
        blocks = (1 / variances) @ (basis.T[:, :, None] * basis.T[:, None]).reshape(t, -1)
        log_det = np.log(variances).sum() - 2 * n * np.linalg.slogdet(basis)[1]
        return cls(traits, blocks.reshape(n, t, t), float(log_det))

    def times(self, values: Floats) -> Floats:
        """W values (n, t, k)."""
        return self.blocks @ values

    def design(self, trait: int) -> Floats:
        """(n, q) one trait's rows of WZ."""
        return self.traits.columns * self.blocks[:, trait].take(self.traits.owner, axis=1)

    def squares(self, rotated: Floats) -> Floats:
        """(m, t, t): G′WG, for G a marker (m, n) on each trait in turn."""
        n, t, _ = self.blocks.shape
        return np.asarray(np.square(rotated) @ self.blocks.reshape(n, -1)).reshape(-1, t, t)

    def traces(self, inverse: Floats) -> Floats:
        """(parts, t, t): the slopes of log|V| + log|Z′WZ|, where Z is the columns of that ``inverse``."""
        traits, count, (n, t, _) = self.traits, len(inverse), self.blocks.shape
        leverage, owners = np.empty((n, t, t)), np.eye(t)[traits.owner[:count]]
        for trait, (places, columns) in enumerate(traits.by_trait):
            own = places[places < count]
            spread = columns[:, : len(own)] @ inverse[own]
            spread *= traits.columns[:, :count]
            leverage[:, trait] = spread @ owners
        left = self.blocks - self.blocks @ leverage @ self.blocks if count else self.blocks
        return np.asarray(traits.loadings @ left.reshape(n, -1)).reshape(-1, t, t)


@dataclass(frozen=True, eq=False)
class CellWeights:
    """The same as RowWeights. W is 0 for a missing cell."""

    traits: Traits
    cells: Cells
    factor: Floats
    """(N, N) the lower Cholesky factor of V."""

    @classmethod
    def of(cls, traits: Traits, cells: Cells, parts: Floats) -> "CellWeights":
        v = np.zeros(cells.matrices[0].shape)
        for (j, rows), (k, columns) in product(enumerate(cells.spans), repeat=2):
            for matrix, part in zip(cells.matrices, parts, strict=True) if j <= k else ():
                v[rows, columns] += part[j, k] * matrix[rows, columns]
        return cls(traits, cells, linalg.cholesky(v.T, lower=True, overwrite_a=True, check_finite=False))

    @property
    def log_det(self) -> float:
        return float(2 * np.log(self.factor.diagonal()).sum())

    def times(self, values: Floats) -> Floats:
        rotation, spans = self.cells.rotation, self.cells.spans
        by_cell = np.vstack([rotation[span] @ values[:, trait] for trait, span in enumerate(spans)])
        solved = linalg.cho_solve((self.factor, True), by_cell, check_finite=False)
        return np.stack([rotation[span].T @ solved[span] for span in spans], axis=1)

    def design(self, trait: int) -> Floats:
        return self._design[:, trait]

    def squares(self, rotated: Floats) -> Floats:
        by_cell, spans = rotated @ self.cells.rotation.T, self.cells.spans
        each = ((by_cell[:, span] @ self._inverse[span]) * by_cell for span in spans)
        return np.stack(
            [np.add.reduceat(own, [span.start for span in spans], axis=1) for own in each], axis=1
        )

    def traces(self, inverse: Floats) -> Floats:
        starts, design = [span.start for span in self.cells.spans], self._design[:, :, : len(inverse)]
        whole = [
            np.add.reduceat(np.add.reduceat(self._inverse * matrix, starts, axis=1), starts)
            for matrix in self.cells.matrices
        ]
        return np.asarray(whole - np.tensordot(self.traits.loadings, design @ inverse @ design.mT, 1))

    @cached_property
    def _inverse(self) -> Floats:
        return inverse_of(self.factor).T

    @cached_property
    def _design(self) -> Floats:
        traits = self.traits
        return self.times(traits.columns[:, None] * (np.arange(len(traits.units))[:, None] == traits.owner))
