"""A marker's effects on several traits: at the covariances of the model without it, or at its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from mmr2.arrays import SMALLEST_P, Floats, Mask
from mmr2.lmm.multitrait.fitting import estimate
from mmr2.lmm.multitrait.likelihood import Solution

# The fixed effects leave less than this share of a marker that they span.
_COLLINEAR = 1e-7
# In a large sample the search's last step is nearly exact, and these leave log10 p right to about 1e-3.
_TOLERANCE, _TOLERANCE_IF_LARGE = 1e-6, 2e-3


@dataclass(frozen=True, eq=False)
class Effects:
    """Of m markers on t traits, in the traits' own units. Where ``usable`` is False, a trait is left out."""

    scores: Floats
    """(m, t): G′Py, for G the marker on each trait in turn."""
    information: Floats
    """(m, t, t): G′PG."""
    usable: Mask

    @cached_property
    def _covariance(self) -> Floats:
        unit = np.sqrt(np.where(self.usable, self.information.diagonal(axis1=1, axis2=2), 1))
        scale = unit[:, :, None] * unit[:, None]
        both = self.usable[:, :, None] & self.usable[:, None]
        inverse = np.linalg.inv(np.where(both, self.information / scale, np.eye(unit.shape[1])))
        return np.asarray(inverse * both / scale)

    @cached_property
    def beta(self) -> Floats:
        return np.where(self.usable, np.einsum("mjk,mk->mj", self._covariance, self.scores), np.nan)

    @property
    def se(self) -> Floats:
        return np.sqrt(np.where(self.usable, self._covariance.diagonal(axis1=1, axis2=2), np.nan))

    @property
    def statistic(self) -> Floats:
        """(m,) Wald's, for an effect on any trait."""
        return np.asarray(np.maximum(np.nansum(self.beta * self.scores, axis=1), 0))

    def p_values(self, common: Floats, residual_df: int | None = None) -> Floats:
        """(3, m): for any effect, for one in proportion to ``common`` (t,), and for a departure from that.

        They are χ² tails. With the ``residual_df`` of covariances that were estimated without the marker,
        they are those of Hotelling's T², which is exact when Vg is a known multiple of Ve.
        """
        direction, count = common * self.usable, self.usable.sum(axis=1)
        precision = np.einsum("mj,mjk,mk->m", direction, self.information, direction)
        shared = np.einsum("mj,mj->m", direction, self.scores) ** 2 / np.where(count, precision, 1)
        statistics = np.array([self.statistic, shared, np.maximum(self.statistic - shared, 0)])
        df = np.array([count, count > 0, count - 1], float)
        df[df < 1] = np.nan
        if residual_df is None:
            tails = special.chdtrc(df, statistics)
        else:
            left = np.clip(1 - statistics / residual_df, np.finfo(float).eps, 1)
            tails = special.betainc((residual_df - df) / 2, df / 2, left)
        return np.asarray(np.maximum(tails, SMALLEST_P))


@dataclass(frozen=True, eq=False)
class JointKernel:
    """Tests markers beside the model of ``null``."""

    null: Solution
    spanned: Floats
    """(n, t × q): a marker times this gives, for each trait, the part of it that the design explains."""

    @classmethod
    def of(cls, null: Solution) -> "JointKernel":
        each = map(null.weights.design, range(len(null.traits.units)))
        return cls(null, np.column_stack([null.whiten(columns.T).T for columns in each]))

    def effects(self, rotated: Floats) -> Effects:
        """Of markers (m, n) in the eigenbasis, at the null's covariances."""
        null, units = self.null, self.null.traits.units
        total = null.weights.squares(rotated)
        spanned = (rotated @ self.spanned).reshape(len(rotated), len(units), -1)
        left = total - spanned @ spanned.mT
        usable = left.diagonal(axis1=1, axis2=2) > _COLLINEAR * total.diagonal(axis1=1, axis2=2)
        # Among one trait's individuals a marker can be at its mean, which leaves rounding error in both.
        usable &= left.diagonal(axis1=1, axis2=2) > _COLLINEAR * (rotated**2).sum(axis=1, keepdims=True)
        return Effects(rotated @ null.scores / units, left / np.outer(units, units), usable)

    def refit(self, rotated: Floats, usable: Mask, start: Floats | None = None) -> tuple[Effects, Solution]:
        """One marker's (n,) effects with Vg and Ve estimated again, from ``start`` or the null's."""
        null, own, units = self.null, np.flatnonzero(usable), self.null.traits.units
        traits = null.traits.with_marker(rotated, own)
        start = null.covariances if start is None else start
        tolerance = _TOLERANCE_IF_LARGE if traits.large else _TOLERANCE
        found = estimate(traits, restricted=null.restricted, start=start, tolerance=tolerance)
        corner, information = found.factor[-len(own) :, -len(own) :], np.zeros((len(units),) * 2)
        information[np.ix_(own, own)] = corner @ corner.T
        scores = information[:, own] @ found.effects[-len(own) :] / units
        return Effects(scores[None], information[None] / np.outer(units, units), usable[None]), found

    @property
    def width(self) -> int:
        """The numbers that testing holds for each marker."""
        return max(self.spanned.shape[1], int(self.null.traits.observed.sum()) * bool(self.null.traits.cells))
