"""V = Σ σₖ²ZₖZₖ′ + σe²R by ML or REML, from the mixed-model equations. σe² always comes last."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from mmr2.arrays import Floats, Mask
from mmr2.errors import InputError
from mmr2.lmm.search import Optimum, maximise
from mmr2.lmm.sparse.equations import Equations, Factored

# Added to each σₖ²/σe², so that the equations and the slopes exist at a variance of zero.
_NEARLY_ZERO = 1e-10
# As shares of all the variances, and of the variance of y.
_LEAST_RESIDUAL, _ROUNDING = 1e-6, 1e-12
_NO_FREEDOM = 1e-6


@dataclass(frozen=True, eq=False)
class SparseLikelihood:
    """Of ``y`` (records,), which should be centred. The first ``fixed`` terms have no variance."""

    equations: Equations
    y: Floats
    restricted: bool = True
    fixed: int = 0

    def __post_init__(self) -> None:
        assert self.restricted or not self.fixed, "ML can leave only X out of the determinant"

    @property
    def random_terms(self) -> int:
        return len(self.equations.places) - 1 - self.fixed

    def maximum(self, start: Floats | None = None) -> Optimum:
        """From ``start``, or else from equal shares of what the fixed effects leave."""
        count = self.random_terms
        if start is None:
            start = np.full(count + 1, self.at(np.ones(count + 1)).scale)
        floors = np.append(np.zeros(count), max(_LEAST_RESIDUAL * start.sum(), _ROUNDING * self.y.var()))
        try:
            return maximise(self._allowed, np.maximum(start, floors), floors)
        except InputError:
            raise InputError(
                "The search for the variances did not converge. The design may have more terms than its "
                "plots can tell apart: leave out a --random term."
            ) from None

    def spanned(self) -> Mask:
        """Which random terms the fixed effects account for in full, so that they have no estimate."""
        return self.at(np.ones(self.random_terms + 1)).freedom < _NO_FREEDOM

    def at(self, values: Floats) -> "Solution":
        return Solution(self, values)

    def _allowed(self, values: Floats) -> "Solution | None":
        try:
            return self.at(values)
        except np.linalg.LinAlgError:
            return None


class Solution:
    """The equations solved at one set of variances (Gilmour, Thompson and Cullis 1995).

    Attributes
    ----------
    effects : (unknowns,)
        BLUPs and fixed effects, at the equations' ``places``.
    residuals : (records,)
    """

    def __init__(self, of: SparseLikelihood, values: Floats) -> None:
        equations = self._equations = of.equations
        self._random, self._variance = equations.places[of.fixed : -1], float(values[-1])
        self._ratios = values[:-1] / values[-1] + _NEARLY_ZERO
        self._sizes = np.array([len(places) for places in self._random])
        penalties = np.zeros(equations.design.shape[1])
        for places, ratio in zip(self._random, self._ratios, strict=True):
            penalties[places] = 1 / ratio
        rank = int(len(penalties) - self._sizes.sum())
        self._count = len(of.y) - rank * of.restricted
        self._factored = Factored(equations, penalties, 0 if of.restricted else rank)
        self.effects = self._factored.solve(equations.design.T @ (equations.weights * of.y))
        self.residuals = of.y - equations.design @ self.effects
        self._squares = float(equations.weights @ self.residuals**2 + penalties @ self.effects**2)

    @property
    def scale(self) -> float:
        """The best σe² at these ratios of the variances."""
        return self._squares / self._count

    @property
    def loglik(self) -> float:
        """REML's has log|X′V⁻¹X| and no log|X′X|, as in lme4."""
        log_det = self._factored.log_det + self._sizes @ np.log(self._ratios)
        log_det += (
            self._count * math.log(2 * math.pi * self._variance) - np.log(self._equations.weights).sum()
        )
        return float(-(log_det + self._squares / self._variance) / 2)

    @cached_property
    def freedom(self) -> Floats:
        """The degrees of freedom that each random term takes: σₖ² tr(PZₖZₖ′)."""
        traces = np.array([self._factored.trace(places) for places in self._random])
        return np.asarray(self._sizes - traces / self._ratios)

    @property
    def residual_freedom(self) -> float:
        return float(self._count - self.freedom.sum())

    def slopes(self) -> tuple[Floats, Floats]:
        design, weights, variance = self._equations.design, self._equations.weights, self._variance
        scaled = np.zeros((design.shape[1], len(self._random)))
        for k, places in enumerate(self._random):
            scaled[places, k] = self.effects[places] / self._ratios[k]
        # Each ∂V/∂σ² times Py.
        working = np.column_stack([design @ scaled, self.residuals]) / variance
        weighted = working * weights[:, None]
        right = design.T @ weighted
        information = (working.T @ weighted - right.T @ self._factored.solve(right)) / (2 * variance)
        traces = np.append(self.freedom / self._ratios, self.residual_freedom)
        return (self.residuals @ weighted - traces) / (2 * variance), information

    def variances(self, rows: sparse.csr_array) -> Floats:
        """Of the errors of ``rows @ effects``. REML only."""
        return self._variance * self._factored.variances(rows)

    def covariances(self, combination: Floats) -> Floats:
        """Of the error of each effect with that of ``combination @ effects``."""
        return self._variance * self._factored.solve(combination)
