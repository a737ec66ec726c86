"""How well predictions made without a fold agree with its records.

Standard errors come from each individual's influence on a statistic (the delta method). In Σ yᵢŷᵢ each
product yᵢyⱼ occurs twice, since each helps to predict the other, which up to doubles the variance; so it is
doubled. Folds may be families, so the error is never less than that of taking folds as the units.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from mmr2.arrays import Floats, Ints

_FEWEST_DF = 3
_NOTHING = 1e-9


@dataclass(frozen=True, eq=False)
class Statistic:
    value: float
    influence: Floats
    """To first order, the error of ``value`` is the sum of these."""
    of_products: bool = True

    def minus(self, other: "Statistic") -> "Statistic":
        return Statistic(self.value - other.value, self.influence - other.influence)


@dataclass(frozen=True, eq=False)
class Validation:
    """The ``observed`` values (n,) of held-out individuals, their null design (n, p) and their folds."""

    observed: Floats
    covariates: Floats
    folds: Ints

    def ability(self, merit: Floats) -> Statistic:
        """The correlation beyond the covariates; 0 if everyone is predicted alike."""
        x, y = self._beyond(merit), self._target
        if self._df < _FEWEST_DF or not y.any():
            return self._undefined
        if not x.any():
            return Statistic(0.0, np.zeros(len(y)))
        x, y = x / np.linalg.norm(x), y / np.linalg.norm(y)
        r = float(np.clip(x @ y, -1, 1))
        return Statistic(r, x * y - r * (x**2 + y**2) / 2)

    def slope(self, merit: Floats) -> Statistic:
        """Of the observed on the predicted, beyond the covariates."""
        x, y = self._beyond(merit), self._target
        if self._df < _FEWEST_DF or not x.any():
            return self._undefined
        slope = float(x @ y / (x @ x))
        return Statistic(slope, x * (y - slope * x) / (x @ x))

    def bias(self, predicted: Floats) -> Statistic:
        errors = predicted - self.observed
        return Statistic(float(errors.mean()), (errors - errors.mean()) / len(errors), of_products=False)

    def within_folds(self) -> "Validation":
        """With the folds among the covariates."""
        names, codes = np.unique(self.folds, return_inverse=True)
        if len(codes) - len(names) < _FEWEST_DF:  # folds of one leave nothing to compare
            return Validation(0 * self.observed, self.covariates, codes)
        return Validation(self.observed, np.column_stack([self.covariates, np.eye(len(names))[codes]]), codes)

    def summary(self, name: str, statistic: Statistic, *, correlation: bool = False) -> dict[str, float]:
        """The value, its standard error and its 95% limits; those of a correlation by Fisher's z."""
        value, influence = statistic.value, statistic.influence
        sums = np.bincount(np.unique(self.folds, return_inverse=True)[1], influence)
        by_individual = (
            (1 + statistic.of_products) * influence @ influence * len(influence) / max(self._df, 1)
        )
        by_fold = sums @ sums * len(sums) / max(len(sums) - 1, 1)
        se = float(np.sqrt(np.maximum(by_individual, by_fold))) or np.nan
        reach = special.stdtrit(max(self._df, 1), 0.975) * se * np.array([-1, 1])
        limits = value + reach
        if correlation and abs(value) < 1:
            limits = np.tanh(np.arctanh(value) + reach / (1 - value**2))
        return {name: value, f"{name}_se": se, f"{name}_lower": limits[0], f"{name}_upper": limits[1]}

    @cached_property
    def _basis(self) -> Floats:
        sizes = np.abs(self.covariates).max(axis=0)
        return np.asarray(linalg.orth(self.covariates / np.where(sizes > 0, sizes, 1), 1e-10))

    @property
    def _df(self) -> int:
        return len(self.observed) - int(self._basis.shape[1]) - 1

    @cached_property
    def _target(self) -> Floats:
        return self._beyond(self.observed)

    @property
    def _undefined(self) -> Statistic:
        return Statistic(np.nan, np.full(len(self.observed), np.nan))

    def _beyond(self, values: Floats) -> Floats:
        """Least-squares residuals, or zeros where they are only rounding."""
        centred = values - values.mean()
        rest = centred - self._basis @ (self._basis.T @ centred)
        return np.asarray(rest * (rest.std() > _NOTHING * max(self.observed.std(), values.std())))
