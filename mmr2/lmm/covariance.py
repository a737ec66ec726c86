"""V at fixed variance components, through its spectrum or a dense Cholesky factor."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.lmm.random_effects import RandomEffects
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
class DenseCovariance:
    effects: RandomEffects
    components: VarianceComponents

    @cached_property
    def _factor(self) -> Floats:
        records, kinship = self.effects.records, self.effects.kinship
        between = self.components.line * np.eye(records.n_individuals)
        if kinship is not None:
            between += self.components.genetic * kinship
        v = between[np.ix_(records.owner, records.owner)]
        v[np.diag_indices_from(v)] += self.components.residual / records.weights
        try:
            return np.linalg.cholesky(v)
        except np.linalg.LinAlgError:
            raise InputError(
                "V is not positive definite at these variance components, because K has negative "
                "eigenvalues. Lower var_genetic or repair K."
            ) from None

    @property
    def log_det(self) -> float:
        return float(2 * np.log(self._factor.diagonal()).sum())

    def whiten(self, columns: Floats) -> Floats:
        return np.asarray(linalg.solve_triangular(self._factor, columns, lower=True))

    def solve(self, columns: Floats) -> Floats:
        return np.asarray(linalg.cho_solve((self._factor, True), columns))
