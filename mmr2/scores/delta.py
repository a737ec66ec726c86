"""The delta method for any function of a correlation matrix (Olkin and Finn 1995; Momin et al. 2023, eq. 7).

Statistics here do not depend on the variables' units, so they can be differentiated with respect to the
covariance matrix Σ at unit variances. For normal data, two statistics with symmetric gradients G and H then
have covariance 2 tr(GΣHΣ) / n. That equals θ'Ωθ without forming Ω, which has (p choose 2)² entries.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mmr2.arrays import Floats

Columns: TypeAlias = tuple[int, ...]
OUTCOME = 0
# A standardised variable with less variance than this left over is redundant.
_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Estimate:
    """A statistic and its gradient with respect to Σ. Arithmetic follows the chain rule."""

    value: float
    gradient: Floats

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.gradient - other.gradient)

    def __mul__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value * other.value, self.gradient * other.value + other.gradient * self.value)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        inverse = 1 / other.value if other.value else np.nan
        return self * other.through(inverse, -(inverse**2))

    def through(self, value: float, slope: float) -> "Estimate":
        """A function of this statistic, given its value and slope here."""
        return Estimate(value, slope * self.gradient)


class Correlations:
    """The correlations of the outcome, in column 0, and the predictors. A constant has a row of zeros."""

    def __init__(self, standardised: Floats, *, gradients: bool = True) -> None:
        """``standardised`` is (n, p), on roughly unit scale. Bootstrap replicates need no ``gradients``."""
        self.n = len(standardised)
        covariance = np.cov(standardised, rowvar=False)
        variances = np.diag(covariance)
        scale = np.where(variances > _TOLERANCE, 1 / np.sqrt(np.maximum(variances, _TOLERANCE)), 0)
        self.matrix: Floats = covariance * np.outer(scale, scale)
        self._gradients = gradients
        self._r2: dict[tuple[Columns, int], Estimate] = {}

    def basis(self, columns: Columns) -> list[int]:
        """The columns that those before them do not span."""
        rest, kept = self.matrix[np.ix_(columns, columns)], []
        for place, column in enumerate(columns):
            if rest[place, place] > _TOLERANCE:
                kept.append(column)
                rest = rest - np.outer(rest[place], rest[place]) / rest[place, place]
        return kept

    def slopes(self, columns: Columns, target: int = OUTCOME) -> Floats:
        """Standardised regression coefficients, (p,), zero outside ``columns``."""
        return self._solve(columns, self.matrix[target])

    def r2(self, columns: Columns, target: int = OUTCOME) -> Estimate:
        """R² = 1 − w'Σw / Σyy, where w gives the residual. At the optimum w needs no derivative."""
        if (columns, target) not in self._r2:
            slopes, unit = self.slopes(columns, target), self._unit(target)
            value = float(np.clip(slopes @ self.matrix[target], 0, 1))
            gradient = (1 - value) * self._product(unit, unit) - self._product(unit - slopes, unit - slopes)
            self._r2[columns, target] = Estimate(value, gradient)
        return self._r2[columns, target]

    def beta(self, columns: Columns, column: int) -> Estimate:
        """The standardised coefficient of ``column`` in the regression of the outcome on ``columns``."""
        slopes, unit, outcome = self.slopes(columns), self._unit(column), self._unit(OUTCOME)
        value = float(slopes[column])
        rescaling = value / 2 * (self._product(unit, unit) - self._product(outcome, outcome))
        return Estimate(value, self._product(self._solve(columns, unit), outcome - slopes) + rescaling)

    def covariance(self, first: Estimate, second: Estimate) -> float:
        return 2 * float(np.sum((first.gradient @ self.matrix) * (self.matrix @ second.gradient))) / self.n

    def se(self, estimate: Estimate) -> float:
        return float(np.sqrt(np.maximum(self.covariance(estimate, estimate), 0)))

    def _solve(self, columns: Columns, right: Floats) -> Floats:
        basis, solution = self.basis(columns), np.zeros(len(self.matrix))
        if basis:
            solution[basis] = np.linalg.solve(self.matrix[np.ix_(basis, basis)], right[basis])
        return solution

    def _unit(self, column: int) -> Floats:
        return np.eye(1, len(self.matrix), column).ravel()

    def _product(self, left: Floats, right: Floats) -> Floats:
        """The gradient of left'Σright."""
        return (np.outer(left, right) + np.outer(right, left)) / 2 if self._gradients else np.zeros(1)


Statistic: TypeAlias = Callable[[Correlations], Estimate]
