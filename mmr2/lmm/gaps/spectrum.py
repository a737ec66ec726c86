"""V among the observed individuals o, in the eigenbasis of everyone.

With E the indicators of those who are absent, and W = V⁻¹ of everyone,

    V_oo⁻¹ = W − WE(E′WE)⁻¹E′W   and   log|V_oo| = log|V| + log|E′WE|.

So E joins the fixed effects, and nothing is approximated. The constant that is added to a centred K differs
between the two sets of individuals, which is one more column beside E.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from mmr2.arrays import Floats, Mask
from mmr2.lmm.records import Records
from mmr2.lmm.spectrum import DEFINITE_MARGIN, MAX_SCALED_RATIO, Spectrum, weighted_grams

_ROOT_DIGITS = 13


@dataclass(frozen=True, eq=False, kw_only=True)
class GappedSpectrum(Spectrum):
    """``values`` and ``vectors`` cover everyone, and ``records`` the ``observed`` alone.

    Their own matrix is the part of that which ``values`` decompose, plus ``constant`` in every cell.
    """

    whole: Spectrum
    observed: Mask
    stretch: float
    """``values`` over those of ``whole``."""
    constant: float

    @classmethod
    def within(
        cls, whole: Spectrum, observed: Mask, records: Records, stretch: float, constant: float
    ) -> "GappedSpectrum | None":
        """None if negative eigenvalues could end the range of λ, since only their own would say where."""
        spectrum = cls(
            stretch * whole.values,
            whole.vectors,
            1.0,
            records,
            whole=whole,
            observed=observed,
            stretch=stretch,
            constant=constant,
        )
        return spectrum if spectrum.bounds[0] > -DEFINITE_MARGIN / MAX_SCALED_RATIO else None

    @cached_property
    def gaps(self) -> Floats:
        assert self.vectors is not None
        return self.vectors[~self.observed].T

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """By interlacing they are those of everyone, but for the constant."""
        low, high = super().bounds
        if self.constant >= 0:
            return low, high + self.constant * float(self.records.total_weights.sum())
        for below in low - np.array([0.1, 0.5, 0.9, 1]) * abs(low) - 0.1 / MAX_SCALED_RATIO:
            if self.constant * self._pivots(1 / (self.values - below)[None, :])[0, -1] > -1:
                return float(below), high
        return -math.inf, high

    def log_det_change(self, ratios: Floats) -> Floats:
        pivots = self._pivots(1 / (1 + ratios[:, None] * self.values))
        return np.asarray(
            np.log(pivots[:, :-1]).sum(axis=1) + np.log1p(ratios * self.constant * pivots[:, -1])
        )

    def rotate(self, columns: Floats) -> Floats:
        return self.whole.rotate(self._padded(columns.T).T)

    def unrotate(self, columns: Floats) -> Floats:
        return np.asarray(self.whole.unrotate(columns)[self.observed])

    def rotate_markers(self, markers: Floats, means: Floats | None = None) -> Floats:
        return self.whole.rotate_markers(self._padded(markers), means)

    def turn_back(self, rows: Floats) -> Floats:
        return self.whole.turn_back(rows).compress(self.observed, axis=1)

    def diagonal(self, values: Floats) -> Floats:
        return np.asarray(self.whole.diagonal(values)[self.observed])

    def by_individual(self, white: Floats, ratio: float) -> Floats:
        plain = white * np.sqrt(1 + ratio * self.values).astype(white.dtype)
        return self.turn_back(self.inverse_root(plain, ratio))

    def inverse_root(self, rows: Floats, ratio: float) -> Floats:
        """``rows`` in the eigenbasis times the symmetric root of V_oo⁻¹, in their own precision."""
        if ratio not in self._roots:
            self._roots[ratio] = self._resolvents(ratio)
        weights, diagonals, inner = (each.astype(rows.dtype, copy=False) for each in self._roots[ratio])
        border, total = self._border.astype(rows.dtype, copy=False), rows * (weights @ diagonals)
        for weight, diagonal, inverse in zip(weights, diagonals, inner, strict=True):
            scaled = border * diagonal[:, None]
            total -= rows @ scaled @ (weight * inverse) @ scaled.T
        return np.asarray(total)

    @cached_property
    def _roots(self) -> dict[float, tuple[Floats, Floats, Floats]]:
        return {}

    def _resolvents(self, ratio: float) -> tuple[Floats, Floats, Floats]:
        """V^−½ is a short weighted sum of inverses (V + tI)⁻¹, each a diagonal less a term of low rank."""
        low, high = 1 + ratio * np.array(self.bounds)
        weights, shifts = _root_quadrature(low, high)
        diagonals = 1 / (1 + ratio * self.values + shifts[:, None])
        # Woodbury's identity, written so that a constant of zero needs no division.
        scales = np.append(np.ones(self.gaps.shape[1]), ratio * self.constant)
        grams = scales[:, None] * weighted_grams(self._border, diagonals)
        grams[:, -1, -1] += 1
        return weights, diagonals, np.linalg.inv(grams) * scales

    @cached_property
    def _border(self) -> Floats:
        return np.column_stack([self.gaps, self.rotate(np.ones((self.records.n_individuals, 1)))])

    def _pivots(self, weights: Floats) -> Floats:
        """Those of E′WE, and last 1′W_oo1, for each row of ``weights``."""
        factors = np.linalg.cholesky(weighted_grams(self._border, weights))
        return np.asarray(factors.diagonal(axis1=1, axis2=2) ** 2)

    def _padded(self, rows: Floats) -> Floats:
        padded = np.zeros((len(rows), len(self.observed)), np.result_type(rows, np.float32))
        padded[:, self.observed] = rows
        return padded


@dataclass(frozen=True, eq=False)
class GappedCovariance:
    """A ``Covariance``, for one record of each observed individual."""

    spectrum: GappedSpectrum
    ratio: float
    var_residual: float

    @property
    def log_det(self) -> float:
        spectrum = self.spectrum
        whole = np.log1p(self.ratio * spectrum.values).sum()
        change = spectrum.log_det_change(np.array([self.ratio]))[0]
        return float(np.log(self.var_residual / spectrum.records.weights).sum() + whole + change)

    def whiten(self, columns: Floats) -> Floats:
        rotated = self.spectrum.rotate(self.spectrum.records.means(columns))
        return self._root(rotated)

    def solve(self, columns: Floats) -> Floats:
        records = self.spectrum.records
        solved = self.spectrum.unrotate(self._root(self.whiten(columns)))
        return np.asarray(solved[records.owner] * records.weights[:, None])

    def _root(self, rotated: Floats) -> Floats:
        return np.asarray(self.spectrum.inverse_root(rotated.T, self.ratio).T / np.sqrt(self.var_residual))


def _root_quadrature(low: float, high: float) -> tuple[Floats, Floats]:
    """w and t for which x^−½ = Σ w / (x + t) from ``low`` to ``high`` (Hale, Higham and Trefethen 2008)."""
    count = math.ceil(_ROOT_DIGITS * math.log(10) * (math.log(high / low) + 3) / (2 * math.pi**2))
    parameter = 1 - low / high
    quarter = special.ellipk(parameter)
    sn, cn, dn, _ = special.ellipj((np.arange(count) + 0.5) * quarter / count, parameter)
    return 2 * quarter * math.sqrt(low) / (math.pi * count) * dn / cn**2, low * (sn / cn) ** 2
