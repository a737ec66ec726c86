"""The liability-threshold model: a case is whoever's standard normal liability exceeds a threshold."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from mmr2.errors import InputError

_NORMAL = NormalDist()


def check_proportion(option: str, value: float) -> None:
    if not 0 < value < 1:
        hint = f" For {value:g}%, give {value / 100:g}." if 1 <= value < 100 else ""
        raise InputError(f"{option} is {value:g}; it must be a proportion above 0 and below 1.{hint}")


@dataclass(frozen=True)
class Liability:
    """A disease with a given ``prevalence`` K in the population. The symbols are those of Lee et al. (2012).

    Where a method takes ``case_fraction``, it is P, the share of cases in the sample; the default, P = K,
    is a sample without ascertainment.
    """

    prevalence: float

    def __post_init__(self) -> None:
        check_proportion("--prevalence", self.prevalence)

    @property
    def threshold(self) -> float:
        """t, which a share K of liabilities exceed."""
        return -_NORMAL.inv_cdf(self.prevalence)

    @property
    def density(self) -> float:
        """z, the normal density at the threshold."""
        return _NORMAL.pdf(self.threshold)

    @property
    def case_mean(self) -> float:
        """m, the mean liability of cases."""
        return self.density / self.prevalence

    @property
    def control_mean(self) -> float:
        """m₂, the mean liability of controls."""
        return -self.density / (1 - self.prevalence)

    @property
    def case_shrinkage(self) -> float:
        """m(m − t): one less the variance of liability among cases."""
        return self.case_mean * (self.case_mean - self.threshold)

    @property
    def control_shrinkage(self) -> float:
        """m₂(m₂ − t): one less the variance of liability among controls."""
        return self.control_mean * (self.control_mean - self.threshold)

    def sample_mean(self, case_fraction: float | None = None) -> float:
        """The mean liability of the sample, z(P − K) / (K(1 − K))."""
        return self.case_mean * (self._fraction(case_fraction) - self.prevalence) / (1 - self.prevalence)

    def theta(self, case_fraction: float | None = None) -> float:
        """θ of eq. 15: one less the variance of liability in the sample."""
        mean = self.sample_mean(case_fraction)
        return mean * (mean - self.threshold)

    def scale(self, case_fraction: float | None = None) -> float:
        """C of eq. 15, K²(1 − K)² / (z² P(1 − P)): the linear factor from observed to liability scale."""
        k, p = self.prevalence, self._fraction(case_fraction)
        return (k * (1 - k) / self.density) ** 2 / (p * (1 - p))

    def case_weight(self, case_fraction: float) -> float:
        """The weight of a case, against 1 for a control, that makes the sample stand for the population."""
        k, p = self.prevalence, self._fraction(case_fraction)
        return k * (1 - p) / (p * (1 - k))

    def to_liability(self, r2: float, case_fraction: float | None = None) -> float:
        """R² on the liability scale from R² on the observed 0/1 scale (eq. 15).

        It is NaN at and beyond the pole of the formula, which no liability model can give.
        """
        scaled = r2 * self.scale(case_fraction)
        denominator = 1 + scaled * self.theta(case_fraction)
        return scaled / denominator if denominator > 0 else math.nan

    def to_observed(self, r2: float, case_fraction: float | None = None) -> float:
        """R² on the observed scale from R² on the liability scale (eq. 14)."""
        return r2 / (self.scale(case_fraction) * (1 - r2 * self.theta(case_fraction)))

    def slope(self, observed_r2: float, case_fraction: float | None = None) -> float:
        """The derivative of `to_liability`, which carries a standard error from one scale to the other."""
        scale = self.scale(case_fraction)
        denominator = 1 + observed_r2 * scale * self.theta(case_fraction)
        return scale / denominator**2 if denominator > 0 else math.nan

    def _fraction(self, case_fraction: float | None) -> float:
        if case_fraction is None:
            return self.prevalence
        check_proportion("--case-fraction", case_fraction)
        return case_fraction
