"""V at fixed variance components, through its spectrum or a dense Cholesky factor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats
from mmr2.lmm.records import Records
from mmr2.lmm.spectrum import Spectrum


@dataclass(frozen=True)
class VarianceComponents:
    genetic: float
    line: float
    residual: float


class Covariance(Protocol):
    @property
    def log_det(self) -> float: ...

    def whiten(self, columns: Floats) -> Floats:
        """A matrix whose cross-products are columns' V⁻¹ columns."""
        ...

    def solve(self, columns: Floats) -> Floats:
        """V⁻¹ columns."""
        ...


@dataclass(frozen=True)
class SpectralCovariance:
    spectrum: Spectrum
    ratio: float
    var_residual: float

    @property
    def _stretch(self) -> Floats:
        return 1 + self.ratio * self.spectrum.values[:, None]

    @property
    def log_det(self) -> float:
        weights = self.spectrum.records.weights
        return float(np.log(self.var_residual / weights).sum() + np.log(self._stretch).sum())

    def whiten(self, columns: Floats) -> Floats:
        records = self.spectrum.records
        between = self.spectrum.rotate(records.means(columns)) / np.sqrt(self._stretch)
        return np.asarray(np.vstack([between, records.deviations(columns)]) / np.sqrt(self.var_residual))

    def solve(self, columns: Floats) -> Floats:
        records = self.spectrum.records
        means = records.means(columns)
        shrunk = self.spectrum.unrotate(self.spectrum.rotate(means) / self._stretch)
        return (columns - means[records.owner] + shrunk[records.owner]) * (
            records.weights[:, None] / self.var_residual
        )


@dataclass(frozen=True, eq=False)
class CholeskyCovariance:
    """V = ZGZ′ + σe²R through the factor of D^½GD^½ + σe²I, with D = Z′R⁻¹Z, so cost follows individuals."""

    records: Records
    factor: Floats
    var_residual: float

    @classmethod
    def of(cls, records: Records, matrices: Sequence[Floats], variances: Floats) -> "CholeskyCovariance":
        """``variances`` are those of the matrices and then σe². LinAlgError if V is not positive definite."""
        between = np.zeros((records.n_individuals,) * 2)
        for matrix, variance in zip(matrices, variances[:-1], strict=True):
            linalg.blas.daxpy(np.ravel(matrix, "K"), between.ravel(), a=variance)
        if ((root := np.sqrt(records.total_weights)) != 1).any():
            between *= root * root[:, None]
        between[np.diag_indices_from(between)] += variances[-1]
        # The transpose is Fortran-ordered, so LAPACK works in place.
        factor = linalg.cholesky(between.T, lower=True, overwrite_a=True, check_finite=False)
        return cls(records, factor, float(variances[-1]))

    @property
    def log_det(self) -> float:
        within = self._contrasts * np.log(self.var_residual) - np.log(self.records.weights).sum()
        return float(2 * np.log(self.factor.diagonal()).sum() + within)

    def whiten(self, columns: Floats) -> Floats:
        means = self._root * self.records.means(columns)
        between = linalg.solve_triangular(self.factor, means, lower=True, check_finite=False)
        return np.vstack([between, self.records.deviations(columns) / np.sqrt(self.var_residual)])

    def solve(self, columns: Floats) -> Floats:
        records, means = self.records, self.records.means(columns)
        between = linalg.cho_solve((self.factor, True), self._root * means, check_finite=False) / self._root
        within = (columns - means[records.owner]) / self.var_residual
        return np.asarray((within + between[records.owner]) * records.weights[:, None])

    def traces(self, matrices: Sequence[Floats]) -> Floats:
        """tr(V⁻¹ZKZ′) for each matrix, and then tr(V⁻¹R)."""
        half = linalg.lapack.dpotri(self.factor, lower=True)[0].T  # zero below the diagonal
        residual = np.trace(half) + self._contrasts / self.var_residual
        if (self._root != 1).any():
            half *= self._root * self._root.T
        half[np.diag_indices_from(half)] /= 2
        return np.array([*(2 * half.ravel() @ np.ravel(matrix, "K") for matrix in matrices), residual])

    @property
    def _root(self) -> Floats:
        return np.asarray(np.sqrt(self.records.total_weights)[:, None])

    @property
    def _contrasts(self) -> int:
        return len(self.records) - self.records.n_individuals
