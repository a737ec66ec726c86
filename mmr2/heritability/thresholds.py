"""Each individual's liability threshold, from a logistic regression on the covariates."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, ndtri

from mmr2.arrays import Floats, Mask
from mmr2.errors import InputError
from mmr2.liability import Liability

# Under separation the fitted log odds run off without end; they stop this far from the study's own.
_MAX_LOG_ODDS = 10.0
_SUSPECT_LOG_ODDS = 8.0
# Limits on the mean fitted probability of cases less that of controls.
_SUSPECT_GAP, _HOPELESS_GAP = 0.6, 0.99


@dataclass(frozen=True, eq=False)
class Thresholds:
    """The quantities of Golan and Rosset's supplement §2, each of shape (individuals,).

    For a pair with genetic correlation ρ and x = σg²ρ, the product of standardised statuses has expectation
    cᵢcⱼx + cᵢcⱼ(tᵢtⱼ/2 − bᵢbⱼ)x² + O(x³) among those selected for the study.
    """

    cases: Mask
    prevalence: float
    log_odds: Floats
    """Of being a case, within the study."""
    basis: Floats
    """(individuals, p): orthonormal columns that span the intercept and the covariates."""

    @classmethod
    def fit(cls, cases: Mask, prevalence: float, design: Floats | None = None) -> "Thresholds":
        """``design`` (individuals, p) has full rank, and the intercept as its first column."""
        overall = float(logit(cases.mean()))
        # An orthonormal basis gives the same fitted values whatever the covariates' units.
        basis = np.linalg.qr(np.ones((len(cases), 1)) if design is None else design).Q
        if basis.shape[1] == 1:
            return cls(cases, prevalence, np.full(len(cases), overall), basis)
        log_odds = np.clip(_logistic_fit(cases, basis), overall - _MAX_LOG_ODDS, overall + _MAX_LOG_ODDS)
        fitted = cls(cases, prevalence, log_odds, basis)
        if fitted._gap > _HOPELESS_GAP:
            raise InputError(
                "The covariates separate cases from controls, so nothing is left for genes to explain. "
                "Leave out the one that gives the status away, such as a batch or a symptom."
            )
        return fitted

    @property
    def case_fraction(self) -> float:
        return float(self.cases.mean())

    @cached_property
    def _in_study(self) -> Floats:
        """Pᵢ."""
        return np.asarray(expit(self.log_odds))

    @property
    def _control_share(self) -> float:
        """A control's chance of selection over a case's."""
        return Liability(self.prevalence).case_weight(self.case_fraction)

    @cached_property
    def _risk(self) -> Floats:
        """Kᵢ: selection by status moves only the intercept of a logistic model."""
        return np.asarray(expit(self.log_odds + np.log(self._control_share)))

    @cached_property
    def t(self) -> Floats:
        return np.asarray(-ndtri(self._risk))

    @property
    def _spread(self) -> Floats:
        return np.sqrt(self._in_study * (1 - self._in_study))

    @property
    def standardised(self) -> Floats:
        return np.asarray((self.cases - self._in_study) / self._spread)

    @property
    def _density(self) -> Floats:
        return np.asarray(np.exp(-(self.t**2) / 2) / np.sqrt(2 * np.pi))

    @cached_property
    def _density_when_selected(self) -> Floats:
        selected = self._risk + (1 - self._risk) * self._control_share
        return self._density / selected

    @property
    def c(self) -> Floats:
        return self._density_when_selected * (1 - self._in_study * (1 - self._control_share)) / self._spread

    @property
    def b(self) -> Floats:
        return self._density_when_selected * (1 - self._control_share)

    @cached_property
    def _population_weights(self) -> Floats:
        """They sum to 1, and the cases' to K."""
        weights = np.where(self.cases, self._control_share, 1.0)
        return np.asarray(weights / weights.sum())

    @cached_property
    def _deviations(self) -> Floats:
        shifted = self.t - self.t[0]  # exactly 0 without covariates
        return np.asarray(shifted - self._population_weights @ shifted)

    @property
    def variance(self) -> float:
        """σt², the variance of thresholds in the population."""
        return float(self._population_weights @ self._deviations**2)

    @cached_property
    def _scores(self) -> Floats:
        """(individuals, p): each individual's share of the logistic regression's gradient."""
        return np.asarray(self.basis * (self.cases - self._in_study)[:, None])

    def after_refitting(self, influence: Floats) -> Floats:
        """Individuals' influence on an estimate, given their ``influence`` with the thresholds held fixed.

        The estimate is right whatever the share of cases and the covariates' effects, so fitting those takes
        out the part that their scores explain.
        """
        return np.asarray(influence - self._scores @ np.linalg.lstsq(self._scores, influence)[0])

    @cached_property
    def variance_influence(self) -> Floats:
        """What each individual adds to σt²: as one of the thresholds, and by moving them all."""
        weights, deviations = self._population_weights, self._deviations
        by_log_odds = -2 * weights * deviations * self._risk * (1 - self._risk) / self._density
        information = (self.basis.T * self._spread**2) @ self.basis
        influence = weights * (deviations**2 - self.variance)
        influence += self._scores @ np.linalg.solve(information, by_log_odds @ self.basis)
        # The numbers of cases and controls are the study's choice.
        means = np.where(self.cases, influence[self.cases].mean(), influence[~self.cases].mean())
        return np.asarray(influence - means)

    @property
    def _gap(self) -> float:
        return float(self._in_study[self.cases].mean() - self._in_study[~self.cases].mean())

    @property
    def nearly_separated(self) -> bool:
        extreme = np.abs(self.log_odds - logit(self.case_fraction)).max() > _SUSPECT_LOG_ODDS
        return bool(extreme or self._gap > _SUSPECT_GAP)


def _logistic_fit(cases: Mask, basis: Floats) -> Floats:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # separation is judged from the fitted values
        return np.asarray(basis @ GLM(cases.astype(float), basis, Binomial()).fit(tol=1e-10).params)
