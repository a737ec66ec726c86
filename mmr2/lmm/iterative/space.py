"""K within the Krylov space of a few columns, which stands in for its eigendecomposition.

For those columns, products with (I + λK)⁻¹ and its root are right for every λ up to ``reach``. So the
likelihoods of the exact engine apply as they are, with the determinant taken from a ``Density``.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats
from mmr2.lmm.covariance import SpectralCovariance
from mmr2.lmm.iterative.convergence import converge
from mmr2.lmm.iterative.density import Density
from mmr2.lmm.iterative.lanczos import BlockLanczos
from mmr2.lmm.iterative.operator import WIDTH, Operator
from mmr2.lmm.likelihood import RotatedModel, WeightedModel
from mmr2.lmm.records import Records
from mmr2.lmm.spectrum import Spectrum

# Of solutions at the reach. Their sums of squares have the square of this error.
_TOLERANCE = 2e-3
_SPANNED = 1e-9
_STREAM = 3


@dataclass(frozen=True, eq=False)
class KrylovSpectrum(Spectrum):
    """``vectors`` is not used: the eigenvectors are ``first`` and ``rest``, side by side, times ``turn``."""

    first: Floats
    rest: Floats
    turn: Floats
    solved: int
    """The space is right for this many columns of ``first``."""
    density: Density
    reach: float

    @classmethod
    def around(
        cls,
        columns: Floats,
        operator: Operator,
        records: Records,
        scale: float,
        density: Density,
        reach: float,
    ) -> "KrylovSpectrum":
        """``columns`` (individuals, k) are not weighted; ``operator`` is."""
        first = _basis(columns, records)
        solved = first.shape[1]
        # Further columns cost nothing, and take the large eigenvalues out of the way sooner.
        filling = operator.signs(min(-solved % WIDTH, len(first) - solved), _STREAM)
        first = np.linalg.qr(np.column_stack([first, filling])).Q
        lanczos = BlockLanczos(operator, first)

        def errors() -> Iterator[float]:
            while True:
                lanczos.step()
                yield lanczos.solution_error(reach, solved)

        converge(errors(), _TOLERANCE, "Variances")
        (values, turn), rest = lanczos.ritz(), lanczos.basis[first.shape[1] :].T
        return cls(values, None, scale, records, first, rest, turn, solved, density, reach)

    @classmethod
    def without_kinship(cls, columns: Floats, records: Records) -> "KrylovSpectrum":
        first = _basis(columns, records)
        n, count = first.shape
        density = Density.of_nothing(n)
        return cls(
            np.zeros(count), None, 0.0, records, first, first[:, :0], np.eye(count), count, density, 0.0
        )

    @property
    def max_ratio(self) -> float:
        return self.reach

    def covers(self, columns: Floats) -> bool:
        unit, basis = _unit(columns, self.records), self.first[:, : self.solved]
        return bool(np.linalg.norm(unit - basis @ (basis.T @ unit), axis=0).max() <= 100 * _SPANNED)

    def rotate(self, columns: Floats) -> Floats:
        scaled = columns * np.sqrt(self.records.total_weights)[:, None]
        head = self.first.T @ scaled
        tail = self.rest.T @ (scaled - self.first @ head).astype(self.rest.dtype)
        return np.asarray(self.turn.T @ np.vstack([head, tail]))

    def unrotate(self, columns: Floats) -> Floats:
        return np.asarray(self.expand(columns) / np.sqrt(self.records.total_weights)[:, None])

    def expand(self, columns: Floats) -> Floats:
        """Out of the eigenbasis, and still weighted."""
        head, tail = np.split(self.turn @ columns, [self.first.shape[1]])
        return np.asarray(self.first @ head + self.rest @ tail.astype(self.rest.dtype))


@dataclass(frozen=True, eq=False)
class KrylovRotated(RotatedModel):
    spectrum: KrylovSpectrum

    def at(self, ratios: Floats) -> WeightedModel:
        return _Weighted(self, ratios)

    def best_ratio(self, *, restricted: bool) -> float:
        """Of the first response."""
        return float(self.grid.axis.ratio(self.maximise(restricted=restricted)[0])[0])


@dataclass(frozen=True, eq=False)
class _Weighted(WeightedModel):
    model: KrylovRotated

    @cached_property
    def log_det(self) -> Floats:
        spectrum = self.model.spectrum
        stretch = spectrum.density.log_det(self.ratios) - self.model.n * np.log(self._unit)
        return np.asarray(stretch - np.log(spectrum.records.weights).sum())


@dataclass(frozen=True)
class KrylovCovariance(SpectralCovariance):
    spectrum: KrylovSpectrum

    @property
    def log_det(self) -> float:
        stretch = self.spectrum.density.log_det(np.array(self.ratio))
        return float(np.log(self.var_residual / self.spectrum.records.weights).sum() + stretch)


def rotated(spectrum: KrylovSpectrum, x: Floats, y: Floats) -> KrylovRotated:
    """``x`` (records, p) holds the intercept, and ``y`` is (records, m)."""
    means = spectrum.records.means
    basis, turned = np.linalg.qr(spectrum.rotate(means(x))).Q, spectrum.rotate(means(y - y.mean(axis=0)))
    return KrylovRotated(spectrum, basis, turned - basis @ (basis.T @ turned))


def _unit(columns: Floats, records: Records) -> Floats:
    """The intercept and the centred columns, weighted and of length 1."""
    centred = np.column_stack([np.ones(len(columns)), columns - columns.mean(axis=0)])
    centred *= np.sqrt(records.total_weights)[:, None]
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300))


def _basis(columns: Floats, records: Records) -> Floats:
    basis, r, _ = linalg.qr(_unit(columns, records), mode="economic", pivoting=True)
    return np.asarray(basis[:, np.abs(r.diagonal()) > _SPANNED])
