"""The logistic mixed model of ``lmm/calibrated``, fitted by conjugate gradients and random probes.

Scaled by the roots of the weights w, the working covariance diag(1/w) + τK is I + τK̃, a ``System``.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from mmr2.arrays import SMALLEST_P, Floats
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.runner import split
from mmr2.lmm.calibrated.logistic import LogisticTest
from mmr2.lmm.calibrated.pql import LARGEST_VARIANCE, PRIOR_SD, fit_logistic, standardised_design
from mmr2.lmm.iterative.convergence import converge
from mmr2.lmm.iterative.density import probe_count, probes
from mmr2.lmm.iterative.effects import IterativeEffects
from mmr2.lmm.iterative.scores import Scores
from mmr2.lmm.iterative.system import System
from mmr2.progress import listening

# Of the log odds and of τ; of solutions for the data; and of those for probes and for a step's length.
_TOLERANCE, _SOLVED, _ROUGH = 1e-3, 2e-4, 1e-2
_SMALLEST_VARIANCE = 1e-3
_SADDLEPOINT_FROM = 2.0
_SUMMED_CELLS = 1 << 18
_LABEL = "Logistic model"


@dataclass(frozen=True, eq=False)
class LogisticScoreTest(LogisticTest):
    """Of ``fit``, the factor and the basis are not those of the mixed model, and are not used."""

    scores: Scores
    ratio_error: float
    """The Monte Carlo standard error of log τ."""

    @classmethod
    def of(cls, cases: Floats, x: Floats, effects: IterativeEffects) -> "LogisticScoreTest":
        """``cases`` and ``x`` are in the order of the individuals."""
        fit, x = fit_logistic(cases, x, None), standardised_design(x)
        prior = np.diag(np.arange(x.shape[1]) > 0) * (fit.penalised / PRIOR_SD**2)
        fitting = _Fitting(cases, x, prior, effects)
        found: Arrays = {"log_odds": fit.log_odds, "tau": np.zeros(()), "error": np.zeros(())}
        if effects.kinship is not None:
            found = effects.kinship.kept(("logistic", cases, x), partial(fitting.settle, fit.log_odds))
        fit = replace(fit, log_odds=found["log_odds"], tau=float(found["tau"]))
        return cls(fit, x, fitting.at(fit.log_odds, fit.tau)[1], float(found["error"]))

    def tests(self, centred: Floats, found: Arrays) -> Arrays:
        score, variance = found["score"], found["variance"]
        z = np.abs(score) / np.sqrt(variance)
        p_score = np.maximum(2 * special.ndtr(-z), SMALLEST_P)
        p, in_tail = p_score.copy(), np.flatnonzero(z > _SADDLEPOINT_FROM)
        for span in split(0, len(in_tail), max(16, _SUMMED_CELLS // len(self.x))):
            some = in_tail[slice(*span)]
            p[some] = self._corrected(centred[some], z[some], np.sign(score[some]))
        return {"p": p, "p_score": p_score, "log_odds": score / variance, "log_odds_se": variance**-0.5}


@dataclass(eq=False)
class _Fitting:
    cases: Floats
    x: Floats
    prior: Floats
    effects: IterativeEffects
    _solved: Floats | None = None

    def at(self, log_odds: Floats, tau: float) -> tuple[System, Scores, Floats]:
        """The working model, and its response."""
        chance, kinship = special.expit(log_odds), self.effects.kinship
        weights = np.maximum(chance * (1 - chance), 1e-10)
        root, working = np.sqrt(weights), log_odds + (self.cases - chance) / weights
        system = System(kinship and kinship.weighted(weights), self.effects.outline.weighted(weights), tau)
        # The intercept has no prior, so the mean can go.
        given = np.column_stack([self.x, working - np.average(working, weights=weights)]) * root[:, None]
        self._solved = solved = system.solve(given, _SOLVED, _LABEL, self._solved if tau else None)
        scores = Scores(system.outline, tau, root, given[:, :-1], solved[:, :-1], self.prior, solved[:, -1])
        return system, replace(scores, residual=_projected(scores, solved[:, -1])), working

    def settle(self, log_odds: Floats) -> Arrays:
        """Penalised quasi-likelihood, with steps for τ by the average information."""
        scale, state = self.effects.kinship_scale, {"log_odds": log_odds, "tau": np.zeros(())}

        def errors() -> Iterator[float]:
            damping, last = 1.0, 0.0
            while True:
                log_odds, tau = state["log_odds"], float(state["tau"])
                with listening(None):
                    system, scores, working = self.at(log_odds, tau)
                    step, error, pull = _reml_step(system, scores)
                step = float(np.clip(step, -tau, min(LARGEST_VARIANCE / scale - tau, 1 / scale)))
                step = -tau if (tau + step) * scale < _SMALLEST_VARIANCE else step
                damping *= 0.7 if step * last < -0.5 * last**2 else 1
                change = working - scores.residual / scores.root - log_odds
                state["error"] = np.array(error / tau if tau else 0.0)
                yield max(float(np.sqrt(np.mean(change**2))), abs(step) * scale)
                last, step = step, step if step == -tau else damping * step
                change += step * pull / scores.root
                state["log_odds"] = log_odds + change / max(1, np.abs(change).max() / 3)
                state["tau"] = np.array(tau + step)

        converge(errors(), _TOLERANCE, _LABEL)
        return state


def _projected(scores: Scores, solved: Floats) -> Floats:
    """Pb from V⁻¹b."""
    beta = np.linalg.solve(scores.solved_x.T @ scores.x + scores.prior, scores.x.T @ solved)
    return np.asarray(solved - scores.solved_x @ beta)


def _reml_step(system: System, scores: Scores) -> tuple[float, float, Floats]:
    """The step for τ, its Monte Carlo standard error, and PK̃Py."""
    assert system.operator is not None
    products = system.operator @ np.column_stack([scores.solved_x, scores.residual])
    spread, information = products[:, -1], scores.solved_x.T @ scores.x + scores.prior
    fixed = np.trace(np.linalg.solve(information, scores.solved_x.T @ products[:, :-1]))
    trace, error, solved = _trace(system, spread)
    pull = _projected(scores, solved)
    curvature = max(float(spread @ pull), 1e-300)
    return float(scores.residual @ spread - trace + fixed) / curvature, error / curvature, pull


def _trace(system: System, column: Floats) -> tuple[float, float, Floats]:
    """tr(V⁻¹K̃) = tr(I − V⁻¹) / τ, its standard error, and V⁻¹ ``column``, which is solved with the probes.

    The same sum under the outline is known, and removes most of the noise.
    """
    operator, tau = system.operator, system.ratio
    assert operator is not None
    if tau == 0:
        return operator.trace, 0.0, column
    n, count = len(operator), probe_count(len(operator))
    z = probes(operator, count, 0, count if count == n else count // 2 | 31)
    solved = system.solve(np.column_stack([column, z]), _ROUGH * min(1, tau) ** 0.5, _LABEL)
    gains, level = system.outline.gains(tau)
    each = np.einsum("ik,ik->k", z, system.outline.apply(tau, z) - solved[:, 1:])
    error = 0.0 if count == n else float(each.std(ddof=1) / np.sqrt(len(each)))
    return float(n - gains.sum() - n * level + each.mean()) / tau, error / tau, solved[:, 0]
