"""From the score and information of a marker's k columns to its main effect and its interaction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from mmr2.arrays import SMALLEST_P, Floats, Ints, Mask

_COLLINEAR, _RIDGE = 1e-7, 1e-11


@dataclass(frozen=True, eq=False)
class Effects:
    """Generalised least squares for m markers, up to the residual scale."""

    score: Floats
    """(m, k) G′Py."""
    information: Floats
    """(m, k, k) G′PG."""
    size: Floats
    """(m, k) the diagonal of G′V⁻¹G, against which a column counts as collinear."""
    common: Floats
    usable: Mask
    """(m, k) the columns that the interaction may rest on. The others stay in the model."""
    mixing: Floats | None = None
    """(k, k) B, such that standardised scores have the covariance BRB′ where the model says R."""

    @cached_property
    def estimable(self) -> Mask:
        floor = _COLLINEAR * np.maximum(self.size, _COLLINEAR * self.size.max(axis=1, keepdims=True))
        return np.asarray(np.einsum("mkk->mk", self.information) > floor)

    @cached_property
    def collinear(self) -> Mask:
        """Markers whose main effect the fixed effects already hold."""
        return ~(self.information @ self.common @ self.common > _COLLINEAR * (self.size @ self.common))

    @cached_property
    def coefficients(self) -> tuple[Floats, Floats]:
        """(m, k), and their covariance (m, k, k)."""
        unit, correlation = _standardised(self.information, self.estimable)
        inverse = np.linalg.inv(correlation)
        beta = unit * (inverse @ (unit * self.score * self.estimable)[:, :, None])[:, :, 0]
        if self.mixing is not None:
            inverse = inverse @ _only(self.mixing @ correlation @ self.mixing.T, self.estimable) @ inverse
        return beta, inverse * unit[:, :, None] * unit[:, None, :]

    @cached_property
    def tested(self) -> Mask:
        return self.usable & self.estimable & ~self.collinear[:, None]

    @property
    def df(self) -> Ints:
        """Of the interaction."""
        return np.asarray(np.maximum(self.tested.sum(axis=1) - 1, 0))

    @cached_property
    def main(self) -> tuple[Floats, Floats]:
        """The effect of the marker without its interaction, and its variance."""
        beta, variance, _ = self._pooled(self.estimable)
        return np.where(self.collinear, np.nan, beta), np.where(self.collinear, np.nan, variance)

    @cached_property
    def squares(self) -> tuple[Floats, Floats]:
        """What the main effect takes from y′Py, and what the interaction then takes."""
        return self.main[0] ** 2 / self.main[1], self._pooled(self.tested)[2] * (self.df > 0)

    def _pooled(self, among: Mask) -> tuple[Floats, Floats, Floats]:
        """The weighted mean of some coefficients, its variance, and their squares about it."""
        beta, covariance = self.coefficients
        unit, correlation = _standardised(covariance, among)
        columns = np.stack([unit * among * self.common, unit * among * beta], axis=2)
        sums = columns.swapaxes(1, 2) @ np.linalg.solve(correlation, columns)
        variance = 1 / np.maximum(sums[:, 0, 0], 1e-200)
        mean = sums[:, 0, 1] * variance
        return mean, variance, np.maximum(sums[:, 1, 1] - mean * sums[:, 0, 1], 0)


def f_test(taken: Floats, left: Floats, df: Ints | int, residual_df: Ints | int) -> Floats:
    """The p-value of a term that takes one sum of squares and leaves another; NaN without ``df``."""
    p = special.betainc(np.maximum(residual_df, 1) / 2, np.maximum(df, 1) / 2, left / (left + taken))
    return np.where(np.greater(df, 0), np.maximum(p, SMALLEST_P), np.nan)


def _only(matrices: Floats, keep: Mask) -> Floats:
    """With the identity in the other rows and columns."""
    return np.where(keep[:, :, None] & keep[:, None, :], matrices, np.eye(keep.shape[1]))


def _standardised(matrices: Floats, keep: Mask) -> tuple[Floats, Floats]:
    matrices = _only(matrices, keep)
    unit = np.maximum(np.einsum("mkk->mk", matrices), 1e-200) ** -0.5
    return unit, matrices * unit[:, :, None] * unit[:, None, :] + _RIDGE * np.eye(keep.shape[1])
