"""The sum of single effects, fitted by iterative Bayesian stepwise selection (Wang et al. 2020).

y = Σₗ xᵧ₍ₗ₎ bₗ + e. Each effect l belongs to one marker γ(l), any with equal chance, and bₗ ~ N(0, vₗ).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from mmr2.arrays import Floats, Ints

EFFECTS, COVERAGE, LOWEST_PURITY = 5, 0.95, 0.5
_MOST_ROUNDS, _TOLERANCE = 500, 1e-6
_LOG_PRIOR_VARIANCES = (-20.0, 5.0)


@dataclass(frozen=True, eq=False)
class CredibleSet:
    markers: Ints
    """The most probable first."""
    coverage: float
    purity: float
    """The smallest absolute correlation of two of its markers."""


@dataclass(frozen=True, eq=False)
class SingleEffects:
    chances: Floats
    """(effects, markers): the posterior of γ, for the effects whose variance is not zero."""
    sets: list[CredibleSet]
    converged: bool

    @property
    def pip(self) -> Floats:
        return np.asarray(1 - np.prod(1 - self.chances, axis=0))


def susie(x: Floats, y: Floats, n: int, *, known_variance: bool = False) -> SingleEffects:
    """Fit ``y`` (rows,) on ``x`` (markers, rows), whose rows have length 1.

    Both are free of the intercept and covariates, which leave n − 1 degrees of freedom. The prior variances
    are estimated, and so is the residual's unless it is known to be 1.
    """
    root = math.sqrt(n - 1)
    residual = y.copy() if known_variance else y * root / np.linalg.norm(y)
    chances, fitted = np.zeros((EFFECTS, len(x))), np.zeros((EFFECTS, len(y)))
    priors, spread, divergence = np.full(EFFECTS, 0.2), np.zeros(EFFECTS), np.zeros(EFFECTS)
    variance, last = 1.0, -math.inf
    for _ in range(_MOST_ROUNDS):
        for effect in range(EFFECTS):
            residual += fitted[effect]
            # Effects are per standard deviation of a marker, and ``error`` is an estimate's variance.
            estimates, error = x @ residual / root, variance / (n - 1)
            priors[effect] = _best_prior(estimates, error, priors[effect])
            evidence, chances[effect] = _posterior(estimates, error, priors[effect])
            shrinkage = priors[effect] / (priors[effect] + error)
            means = chances[effect] * shrinkage * estimates
            squares = chances[effect] @ (shrinkage * error + (shrinkage * estimates) ** 2)
            fitted[effect] = root * (means @ x)
            residual -= fitted[effect]
            spread[effect] = (n - 1) * squares - fitted[effect] @ fitted[effect]
            divergence[effect] = (2 * means @ estimates - squares) / (2 * error) - evidence
        expected_rss = float(residual @ residual + spread.sum())
        bound = -(n * math.log(variance) + expected_rss / variance) / 2 - float(divergence.sum())
        if converged := bound - last < _TOLERANCE:
            break
        # A marker can explain a trait exactly.
        last, variance = bound, 1.0 if known_variance else max(expected_rss / n, 1e-8)
    chances = chances[priors > 0]
    return SingleEffects(chances, list(_credible_sets(chances, x)), converged)


def _posterior(estimates: Floats, error: float, prior: float) -> tuple[float, Floats]:
    """The log Bayes factor of one effect, and each marker's chance of being it."""
    logs = estimates**2 * (prior / (prior + error) / (2 * error))
    weights = np.exp(logs - (top := logs.max()))
    total = weights.sum()
    return top + math.log(total / len(logs)) - math.log1p(prior / error) / 2, weights / total


def _best_prior(estimates: Floats, error: float, current: float) -> float:
    found = minimize_scalar(
        lambda log: -_posterior(estimates, error, math.exp(log))[0],
        bounds=_LOG_PRIOR_VARIANCES,
        method="bounded",
    )
    evidence, prior = max(
        (-found.fun, math.exp(found.x)), (_posterior(estimates, error, current)[0], current)
    )
    return float(prior) if evidence > 0 else 0.0


def _credible_sets(chances: Floats, x: Floats) -> Iterator[CredibleSet]:
    seen: set[frozenset[int]] = set()
    for each in chances:
        order = np.argsort(-each, kind="stable")
        last = each[order[np.cumsum(each[order]).searchsorted(COVERAGE)]]
        # Markers that the data cannot tell apart are in or out together.
        markers = order[each[order] >= last * (1 - 1e-4)]
        if frozenset(markers) in seen or np.abs(x[markers] @ x[markers[0]]).min() < LOWEST_PURITY:
            continue
        seen.add(frozenset(markers))
        if (purity := float(np.abs(x[markers] @ x[markers].T).min())) >= LOWEST_PURITY:
            yield CredibleSet(markers, min(float(each[markers].sum()), 1.0), min(purity, 1.0))
