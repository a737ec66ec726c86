"""Tests of markers at the REML variances of the model without them, with a saddlepoint in the tail.

With R = V^−½, z is R·y and w is R·g, each less its projection on R·X and of length 1. Then ρ = w′z gives
the usual t. The symmetric root keeps an individual's extreme value in one coordinate, so the zᵢ can stand
for the distribution of the residuals.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from mmr2.arrays import SMALLEST_P, Floats, Ints, Mask
from mmr2.lmm.calibrated.saddlepoint import Draws, both_tails
from mmr2.lmm.kernel import gain_statistic
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.spectrum import Spectrum

_SADDLEPOINT_BELOW = 0.02
# Single precision is trusted up to this ρ², and down to this share of g′Wg left by X.
_LARGE_SHARE, _NEARLY_COLLINEAR = 0.3, 0.01


@dataclass(frozen=True, eq=False)
class LinearTest:
    """Arrays are in the eigenbasis, with the rows of a RotatedModel."""

    spectrum: Spectrum
    root: Floats
    basis: Floats
    """(p, rows), orthonormal."""
    residual: Floats
    length: float
    """Of the whitened residual, before it was scaled."""
    saddlepoint: bool = False
    spread: Floats | None = None
    """Each individual's residual SD, where they differ. It acts through the saddlepoint."""
    ratio: float = 0.0
    """The REML λ."""

    @classmethod
    def of(cls, spectrum: Spectrum, x: Floats, y: Floats) -> "LinearTest":
        model = RotatedModel.of(spectrum, x, y[:, None])
        fitted = model.at(model.grid.axis.ratio(model.maximise(restricted=True)[0]))
        root = np.sqrt(fitted.weights[0])
        residual = fitted.weighted_residuals(0)[0] / root
        length = max(float(np.linalg.norm(residual)), SMALLEST_P)
        basis, ratio = fitted.projectors[0] / root, float(fitted.ratios[0])
        return cls(spectrum, root, basis, residual / length, length, ratio=ratio)

    def spread_by_mean(self, y: Floats) -> Floats:
        """Residual SDs that are log-linear in what the others predict for an individual, as for counts."""
        spectrum, records = self.spectrum, self.spectrum.records
        root, count = self.root[: len(spectrum.values)], records.n_individuals
        back = spectrum.turn_back(np.vstack([self.residual * self.length, self.basis])[:, : len(root)] * root)
        precision = spectrum.diagonal(root**2) - (back[1:] ** 2).sum(axis=0)
        errors = back[0] / (np.maximum(precision, 1e-9) * np.sqrt(records.total_weights))
        predicted = records.means(y[:, None])[:, 0] - errors
        design, log_variance = (
            np.column_stack([np.ones(count), predicted - predicted.mean()]),
            np.zeros(count),
        )
        inverse = np.linalg.pinv(design)
        for _ in range(25):  # damped scoring for a gamma regression of z²
            ratios = np.minimum(self.individual_residuals**2 / np.exp(log_variance), 20)
            log_variance = np.clip(log_variance + 0.7 * design @ (inverse @ (ratios - 1)), -8, 8)
        return np.exp(log_variance / 2)

    @property
    def rank(self) -> int:
        return len(self.basis) - int(self.spectrum.gaps.shape[1])

    @property
    def residual_df(self) -> int:
        return len(self.spectrum.records) - self.rank

    @cached_property
    def individual_residuals(self) -> Floats:
        """z, standardised."""
        z = self.by_individual(self.residual[None, :])[0]
        return np.asarray((z - z.mean()) / (z.std() or 1))

    def whiten(self, markers: Floats) -> Floats:
        """w of centred ``markers`` (m, individuals), before scaling, in their own precision."""
        return self._whiten_rotated(self.spectrum.rotate_markers(markers))

    def by_individual(self, white: Floats) -> Floats:
        """Rows in the eigenbasis, turned back so that each coordinate is an individual."""
        return self.spectrum.by_individual(white[:, : len(self.spectrum.values)], self.ratio)

    def test(self, markers: Floats) -> dict[str, Floats]:
        white = self.whiten(markers.astype(float))
        return {"p": self._p_values(white)}

    def screen(self, markers: Floats, rotated: Floats, squared: Floats) -> dict[str, Floats]:
        """Test a block in single precision: ``statistic``, and ``p`` where that is not enough."""
        return screen_together([self], markers, rotated, squared)[0]

    def _screen(self, markers: Floats, rotated: Floats, total: Floats, products: Floats) -> dict[str, Floats]:
        left = total - np.einsum("pm,pm->m", products[1:], products[1:])
        return self.from_sums(
            total, left, products[0], markers.__getitem__, lambda some: self._whiten_rotated(rotated[some])
        )

    def from_sums(
        self,
        total: Floats,
        left: Floats,
        score: Floats,
        markers: Callable[[Mask], Floats],
        whitened: Callable[[Mask], Floats],
    ) -> dict[str, Floats]:
        """``screen`` from g′Wg, what X leaves of it, and w′z before scaling. Few markers are asked for."""
        share = score**2 / np.maximum(left, np.finfo(left.dtype).tiny)
        doubtful = (share > _LARGE_SHARE) | (left < _NEARLY_COLLINEAR * total)
        p = np.full(len(share), np.nan)
        if (in_tail := (share > self._tail_share) & ~doubtful).any():
            p[in_tail] = self._p_values(whitened(in_tail))
        if doubtful.any():
            some = markers(doubtful)
            p[doubtful] = self.test(some - some.mean(axis=1, dtype=float)[:, None])["p"]
        return {"statistic": gain_statistic(share, len(self.spectrum.records)), "p": p}

    def joint(self, columns: Floats) -> Floats:
        """The F test of each marker's ``columns`` (k, m, individuals) together."""
        share, df = projected_squares([self.whiten(each) for each in columns], self.residual)
        return self._f_tail(share, df)

    def _whiten_rotated(self, rotated: Floats) -> Floats:
        count = rotated.shape[1]
        root, basis = self.root[:count].astype(rotated.dtype), self.basis.astype(rotated.dtype)
        scaled = rotated * root
        white = -(scaled @ basis[:, :count].T) @ basis
        white[:, :count] += scaled
        return np.asarray(white)

    def _p_values(self, white: Floats) -> Floats:
        white /= np.maximum(np.linalg.norm(white, axis=1, keepdims=True), np.finfo(white.dtype).tiny)
        p = self._f_tail((white @ self.residual) ** 2, 1)
        if self.saddlepoint and (in_tail := p < _SADDLEPOINT_BELOW).any():
            weights = self.by_individual(white[in_tail].astype(np.float32))
            weights /= np.linalg.norm(weights, axis=1, keepdims=True)
            draws, scales = self._draws
            weights *= scales
            sd = np.linalg.norm(weights, axis=1)
            # At the normal quantile of t's p, since w′z itself would count the estimated variance twice.
            x = -special.ndtri(p[in_tail] / 2) / sd
            corrected = np.where(
                x > 1, both_tails(weights / sd[:, None], np.maximum(x, 1), draws), 2 * special.ndtr(-x)
            )
            # A sample's tails end where its values do, so the correction may only raise p.
            p[in_tail] = np.maximum(p[in_tail], corrected)
        return p

    def _f_tail(self, share: Floats, df: Ints | int) -> Floats:
        left = np.clip(1 - share, np.finfo(float).eps, 1)
        return np.asarray(np.maximum(special.betainc((self.residual_df - df) / 2, df / 2, left), SMALLEST_P))

    @cached_property
    def _tail_share(self) -> float:
        return float(
            1 - special.betaincinv((self.residual_df - 1) / 2, 0.5, _SADDLEPOINT_BELOW * self.saddlepoint)
        )

    @cached_property
    def _draws(self) -> tuple[Draws, Floats]:
        """The common distribution of the residuals, and each individual's scale."""
        spread = np.ones(self.spectrum.records.n_individuals) if self.spread is None else self.spread
        even = self.individual_residuals / spread
        return Draws((even - even.mean()) / even.std()), (spread * even.std()).astype(np.float32)

    @cached_property
    def _single(self) -> tuple[Floats, Floats]:
        count = len(self.spectrum.values)
        linear = np.vstack([self.residual, self.basis]) * self.root
        return (self.root[:count] ** 2).astype(np.float32), np.ascontiguousarray(
            linear[:, :count], np.float32
        )


def screen_together(
    tests: Sequence[LinearTest], markers: Floats, rotated: Floats, squared: Floats
) -> list[dict[str, Floats]]:
    """``screen`` of tests on one spectrum, in one pass over the block."""
    weights, linear = zip(*(test._single for test in tests), strict=True)
    totals = np.array(weights) @ squared.T
    products = np.split(np.vstack(linear) @ rotated.T, np.cumsum([len(each) for each in linear])[:-1])
    return [
        test._screen(markers, rotated, *sums) for test, *sums in zip(tests, totals, products, strict=True)
    ]


def projected_squares(columns: list[Floats], residual: Floats) -> tuple[Floats, Ints]:
    """For each marker, the squared length of ``residual`` within the span of its columns, and their rank."""
    units: list[Floats] = []
    largest = np.max([np.linalg.norm(column, axis=1) for column in columns], axis=0)
    for column in columns:
        for unit in units:
            column = column - np.einsum("mi,mi->m", column, unit)[:, None] * unit
        norm = np.linalg.norm(column, axis=1)
        units.append(column / np.where(norm > 1e-6 * largest, norm, np.inf)[:, None])
    return np.sum([(unit @ residual) ** 2 for unit in units], axis=0), np.sum(
        [unit.any(axis=1) for unit in units], axis=0
    )
