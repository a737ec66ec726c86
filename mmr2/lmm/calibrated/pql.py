"""The logistic mixed model by penalised quasi-likelihood, with REML for τ (Breslow and Clayton 1993).

logit μ = Xβ + b with Var(b) = τK. Each step fits the linear model of the working response
η + (y − μ)/w, whose covariance is Σ = diag(1/w) + τK with w = μ(1 − μ).
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from mmr2.arrays import Floats

_STEPS = 100
_TOLERANCE = 1e-6
# τ times K's variance. Beyond it the random effect itself separates the classes.
LARGEST_VARIANCE = 10.0
# Fitted log odds this far apart, or a coefficient this uncertain per SD of its column, mean separation.
_WIDEST_LOG_ODDS, _WIDEST_SE = 25.0, 2.0
# Under separation each standardised coefficient gets a normal prior with this SD.
PRIOR_SD = 1.0


@dataclass(frozen=True, eq=False)
class LogisticFit:
    log_odds: Floats
    tau: float
    penalised: bool
    converged: bool
    factor: Floats
    """C of Σ = CC′: lower triangular, or a vector when Σ is diagonal."""
    basis: Floats
    """B (individuals, p), for which the projection of the model is C⁻ᵀ(I − BB′)C⁻¹."""
    working: Floats


def fit_logistic(y: Floats, x: Floats, kinship: Floats | None, tau: float | None = None) -> LogisticFit:
    """``y`` is 0 or 1, and ``x`` has full rank with the intercept first. A given ``tau`` is held."""
    x = standardised_design(x)
    start = np.full(len(y), special.logit(y.mean()))
    fixed = _iterate(y, x, None, start, 0.0, penalised=False)
    if _is_separated(fixed, x):
        fixed = _iterate(y, x, None, start, 0.0, penalised=True)
    if kinship is None or tau == 0:
        return fixed
    return _iterate(y, x, kinship, fixed.log_odds, tau, penalised=fixed.penalised)


def solve_factor(factor: Floats, columns: Floats, *, transposed: bool = False) -> Floats:
    """C⁻¹ or C⁻ᵀ times (individuals, k)."""
    if factor.ndim == 1:
        return np.asarray(columns / factor[:, None])
    return np.asarray(
        linalg.solve_triangular(factor, columns, lower=True, trans=transposed, check_finite=False)
    )


def standardised_design(x: Floats) -> Floats:
    centred = x[:, 1:] - x[:, 1:].mean(axis=0)
    return np.column_stack([x[:, 0], centred / centred.std(axis=0)])


def _is_separated(fit: LogisticFit, x: Floats) -> bool:
    if not fit.converged or np.ptp(fit.log_odds) > _WIDEST_LOG_ODDS:
        return True
    # The variance of each fitted log odds, which no change of the columns' basis alters.
    return bool(((fit.basis**2).sum(axis=1) * fit.factor**2).max() > x.shape[1] * _WIDEST_SE**2)


def _iterate(
    y: Floats, x: Floats, kinship: Floats | None, log_odds: Floats, held: float | None, *, penalised: bool
) -> LogisticFit:
    tau, prior = held or 0.0, np.eye(x.shape[1])[1:] * penalised / PRIOR_SD
    scale = 1.0 if kinship is None else float(kinship.diagonal().mean() - kinship.mean())
    largest, damping, last_step = LARGEST_VARIANCE / scale, 1.0, 0.0
    for _ in range(_STEPS):
        chance = special.expit(log_odds)
        weights = np.maximum(chance * (1 - chance), 1e-10)
        working = log_odds + (y - chance) / weights
        while (factor := _factor(weights, kinship, tau)) is None:  # K has negative eigenvalues
            largest = tau = 0.8 * tau
        basis = np.linalg.qr(np.vstack([solve_factor(factor, x), prior])).Q[: len(y)]
        projected = _project(factor, basis, working)
        change = working - projected / weights - log_odds
        step = 0.0
        if held is None and kinship is not None:
            step = float(
                np.clip(_reml_step(factor, basis, kinship, projected), -tau, min(largest - tau, 1 / scale))
            )
            damping *= 0.7 if step * last_step < -0.5 * last_step**2 else 1
        if converged := max(np.abs(change).max(), abs(step) * scale) < _TOLERANCE:
            break
        # The random effects follow τ's step at once, which halves the number of steps.
        if step:
            assert kinship is not None
            change += damping * step * _project(factor, basis, kinship @ projected) / weights
        log_odds = log_odds + change / max(1, np.abs(change).max() / 3)
        tau, last_step = tau + damping * step, step
    assert factor is not None
    return LogisticFit(log_odds, tau, penalised, bool(converged), factor, basis, working)


def _factor(weights: Floats, kinship: Floats | None, tau: float) -> Floats | None:
    if kinship is None or tau == 0:
        return np.asarray(1 / np.sqrt(weights))
    covariance = tau * kinship
    covariance[np.diag_indices_from(covariance)] += 1 / weights
    # The transpose is Fortran-ordered, so LAPACK works in place.
    factor, failed = linalg.lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
    return None if failed else np.asarray(factor)


def _project(factor: Floats, basis: Floats, vector: Floats) -> Floats:
    white = solve_factor(factor, vector[:, None])
    return solve_factor(factor, white - basis @ (basis.T @ white), transposed=True)[:, 0]


def _reml_step(factor: Floats, basis: Floats, kinship: Floats, projected: Floats) -> float:
    """The score for τ over its average information (Gilmour et al. 1995)."""
    if factor.ndim == 1:
        trace = kinship.diagonal() @ factor**-2
    else:
        lower = linalg.lapack.dpotri(factor, lower=True)[0]
        trace = 2 * np.vdot(lower.T, kinship) - lower.diagonal() @ kinship.diagonal()
    fixed = solve_factor(factor, basis, transposed=True)
    spread = kinship @ projected
    score = projected @ spread - trace + np.vdot(fixed, kinship @ fixed)
    return float(score / max(spread @ _project(factor, basis, spread), 1e-300))
