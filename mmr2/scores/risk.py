"""What a score that explains a share of liability can do for risk prediction (So and Sham)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from mmr2.arrays import Floats
from mmr2.display import notebook_html
from mmr2.errors import InputError
from mmr2.liability import Liability, check_proportion
from mmr2.scores.scales import binormal_r2

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(128)
_FAR = 12.0  # standard deviations; nobody lies beyond
_R2_RANGE = (1e-14, 1 - 1e-7)


@dataclass(frozen=True, kw_only=True)
class RiskModel:
    """A disease of a given ``prevalence``, and a normal score that explains ``r2`` of its liability.

    An individual whose standardised score is x has the risk Φ((x√V − t) / √(1 − V)), with V = ``r2``.
    """

    prevalence: float
    r2: float

    def __post_init__(self) -> None:
        check_proportion("--prevalence", self.prevalence)
        check_proportion("--r2", self.r2)

    @classmethod
    def from_auc(cls, auc: float, *, prevalence: float) -> "RiskModel":
        """The model whose exact AUC is ``auc``."""
        from scipy.optimize import brentq

        def excess(r2: float) -> float:
            return cls(prevalence=prevalence, r2=r2).auc - auc

        if not 0.5 < auc < 1 or not excess(_R2_RANGE[0]) < 0 < excess(_R2_RANGE[1]):
            raise InputError(f"--auc is {auc:g}; it must be clearly above 0.5 and below 1.")
        return cls(prevalence=prevalence, r2=brentq(excess, *_R2_RANGE, xtol=1e-14))

    @cached_property
    def auc(self) -> float:
        """The exact AUC: sensitivity averaged over the scores of controls."""
        # The integrand turns sharply where the risk is a half, so the range is cut around there.
        turn = self._score_at_risk(np.array([1e-9, 0.5, 1 - 1e-9]))
        edges = np.sort([-_FAR, 0.0, _FAR, *np.clip(turn, -_FAR, _FAR)])
        half = np.diff(edges)[:, None] / 2
        x, weights = (edges[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()
        controls = _normal_density(x) * ndtr(-self._probit(x)) / (1 - self.prevalence)
        return float(weights @ (controls * self._cases_above(x)))

    @property
    def auc_binormal(self) -> float:
        """The AUC if the scores of cases and of controls are each normal."""
        (case_mean, case_sd), (control_mean, control_sd) = self._moments()
        return float(ndtr((case_mean - control_mean) / math.hypot(case_sd, control_sd)))

    @property
    def auc_equal_variance(self) -> float:
        """So and Sham's shortcut, which gives controls the variance of cases."""
        (case_mean, case_sd), (control_mean, _) = self._moments()
        return float(ndtr((case_mean - control_mean) / (case_sd * math.sqrt(2))))

    @property
    def top_area(self) -> float:
        """The area under the share of cases plotted against the top fraction of the population."""
        return self.prevalence / 2 + (1 - self.prevalence) * self.auc

    @property
    def summary(self) -> pd.DataFrame:
        """One row. ``r2_auc`` is what the binormal formula makes of the exact AUC."""
        row = {name: getattr(self, name) for name in ("prevalence", "r2", "auc", "auc_binormal")}
        row |= {"auc_equal_variance": self.auc_equal_variance, "top_area": self.top_area}
        return pd.DataFrame([row | {"r2_auc": binormal_r2(self.auc, self._liability)}])

    def at_top(self, fraction: ArrayLike) -> pd.DataFrame:
        """The test that calls the top ``fraction`` of scores positive; a row for each fraction.

        ``risk`` is that at the cut-off, and ``sensitivity`` the share of all cases above it.
        """
        return self._test(-ndtri(_proportions("--top", fraction)))

    def at_risk(self, cutoff: ArrayLike) -> pd.DataFrame:
        """The test that calls a predicted risk above ``cutoff`` positive; columns as in `at_top`."""
        return self._test(self._score_at_risk(_proportions("--cutoff", cutoff)))

    def roc(self) -> pd.DataFrame:
        """`at_top` from nobody to everybody, in steps fine enough to draw or integrate."""
        x = np.linspace(8, -8, 641)
        return self._test(np.concatenate([[np.inf], x, [-np.inf]]))

    def percentiles(self, percentile: ArrayLike | None = None) -> pd.DataFrame:
        """The risk at each ``percentile`` of the score, and its ratio to the prevalence."""
        given = np.atleast_1d([0.1, *range(1, 100), 99.9] if percentile is None else percentile).astype(float)
        if not ((given > 0) & (given < 100)).all():
            raise InputError("--percentile must be above 0 and below 100.")
        risk = ndtr(self._probit(ndtri(given / 100)))
        return pd.DataFrame({"percentile": given, "risk": risk, "relative_risk": risk / self.prevalence})

    def density(self, risk: ArrayLike | None = None) -> pd.DataFrame:
        """The density of predicted ``risk`` in the population, in cases and in controls.

        Those of cases and controls are exact, by Bayes' rule. The default risks are evenly spaced in the
        score, as far as ten digits tell them from 1.
        """
        if risk is None:
            grid = ndtr(self._probit(np.linspace(-6, 8, 1401)))
            risk = grid[(grid > 1e-300) & (grid < 1 - 1e-8)]
        risks = _proportions("risk", risk)
        x, probit = self._score_at_risk(risks), ndtri(risks)
        population = np.sqrt((1 - self.r2) / self.r2) * np.exp((probit**2 - x**2) / 2)
        cases, controls = risks / self.prevalence, (1 - risks) / (1 - self.prevalence)
        return pd.DataFrame(
            {
                "risk": risks,
                "population": population,
                "cases": population * cases,
                "controls": population * controls,
            }
        )

    def plot_roc(self, *, ax: "Axes | None" = None) -> "Axes":
        """The exact and binormal ROC curves."""
        from mmr2.plots import plot_roc

        return plot_roc(self, ax=ax)

    def plot_risk_density(self, *, ax: "Axes | None" = None) -> "Axes":
        """Predicted risk in the population, cases and controls."""
        from mmr2.plots import plot_risk_density

        return plot_risk_density(self, ax=ax)

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), self.summary, self.at_top([0.01, 0.05, 0.1, 0.2, 0.5]))

    @property
    def _liability(self) -> Liability:
        return Liability(self.prevalence)

    def _probit(self, x: Floats) -> Floats:
        return (x * math.sqrt(self.r2) - self._liability.threshold) / math.sqrt(1 - self.r2)

    def _score_at_risk(self, risk: Floats) -> Floats:
        explained = self._liability.threshold + ndtri(risk) * math.sqrt(1 - self.r2)
        return np.asarray(explained / math.sqrt(self.r2))

    def _moments(self) -> list[tuple[float, float]]:
        """The mean and standard deviation of the standardised score in cases, then in controls."""
        model = self._liability
        groups = (model.case_mean, model.case_shrinkage), (model.control_mean, model.control_shrinkage)
        return [(mean * math.sqrt(self.r2), math.sqrt(1 - self.r2 * shrinkage)) for mean, shrinkage in groups]

    def _cases_above(self, x: Floats) -> Floats:
        return _both_above(x, self._liability.threshold, math.sqrt(self.r2)) / self.prevalence

    def _test(self, x: Floats) -> pd.DataFrame:
        k, top = self.prevalence, ndtr(-x)
        sensitivity = np.minimum(self._cases_above(x), 1)
        # By symmetry, so that a specificity near 0 keeps its digits.
        below = _both_above(-x, -self._liability.threshold, math.sqrt(self.r2))
        (case_mean, case_sd), (control_mean, control_sd) = self._moments()
        with np.errstate(invalid="ignore", divide="ignore"):
            ppv, npv = np.minimum(k * sensitivity / top, 1), np.minimum(below / ndtr(x), 1)
        return pd.DataFrame(
            {
                "top_fraction": top,
                "risk": ndtr(self._probit(x)),
                "sensitivity": sensitivity,
                "specificity": np.minimum(below / (1 - k), 1),
                "ppv": ppv,
                "npv": npv,
                "sensitivity_binormal": ndtr((case_mean - x) / case_sd),
                "specificity_binormal": ndtr((x - control_mean) / control_sd),
            }
        )


def _normal_density(x: Floats) -> Floats:
    return np.asarray(np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi))


def _both_above(x: Floats, t: float, correlation: float) -> Floats:
    """P(X > x, Y > t) for standard normals, by Plackett's identity, whose terms are all positive."""
    half = math.asin(correlation) / 2
    angle, h = half * (_NODES + 1), np.clip(x, -40, 40)[:, None]
    integrand = np.exp(-(h**2 + t**2 - 2 * h * t * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    return np.asarray(ndtr(-x) * ndtr(-t) + half * (integrand @ _WEIGHTS) / (2 * math.pi))


def _proportions(option: str, values: ArrayLike) -> Floats:
    array = np.atleast_1d(values).astype(float)
    for value in array[~((array > 0) & (array < 1))]:
        check_proportion(option, value)
    return array
