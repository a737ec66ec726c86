"""The public fit on plain arrays, with its input checks."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.lmm.covariance import VarianceComponents
from mmr2.lmm.design import spans
from mmr2.lmm.model import MixedModel
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.records import Records, relative
from mmr2.lmm.result import Fit


def fit(
    y: ArrayLike,
    X: ArrayLike | None = None,
    K: ArrayLike | None = None,
    *,
    null_X: ArrayLike | None = None,
    individual: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    line_effect: bool = False,
    kinship_as_given: bool = False,
    var_genetic: float | None = None,
    var_line: float | None = None,
    var_residual: float | None = None,
) -> Fit:
    """Fit y = Xβ + Zu + e with Var(u) = σg²K and Var(e) = σe²R by maximum likelihood (Sun 2008, eq. 6).

    Rows are matched by position; use ``load_study`` to match by ID.

    Parameters
    ----------
    y : (n,) array
    X : (n, p) array, optional
        Fixed effects. An intercept is put first unless the columns already span one.
    K : (individuals, individuals) array, optional
        Kinship. Without it the model is least squares.
    null_X : (n, q) array, optional
        Covariates of the null model that ``r2_statistics`` compares with; by default only the intercept.
    individual : (n,) integer array, optional
        For replicated records, the row of K that each belongs to.
    weights : (n,) array, optional
        The diagonal of R⁻¹. Their unit changes only ``var_residual``, which is that of a record of
        weight 1; h² is that of a record of the mean weight.
    line_effect : bool
        Add an independent effect of each individual, to the null too. Needs replicated records.
    kinship_as_given : bool
        Do not add the constant that keeps the likelihood of a centred K bounded.
    var_genetic, var_line, var_residual : float, optional
        Evaluate the model at these components instead of estimating them.
    """
    response = _finite(y, "y")
    if response.ndim == 2 and response.shape[1] == 1:
        response = response[:, 0]
    if response.ndim != 1 or len(response) == 0:
        raise InputError(f"y has shape {response.shape}; it must be a vector with one value per record.")
    n = len(response)
    given = _records(n, individual, weights)
    records, unit = replace(given, weights=relative(given.weights)), float(given.weights.mean())
    if line_effect and not records.replicated:
        raise InputError("line_effect needs replicated records; give `individual` with repeated values.")
    kinship = None if K is None else _kinship(K, records)
    effects = RandomEffects(kinship, records, line_effect, kinship_as_given)
    model = MixedModel(response, _design(X, n, "X"), _design(null_X, n, "null_X"), effects)
    if var_genetic is None and var_line is None and var_residual is None:
        return _with_weights(model.fit, given.weights)
    components = _components(effects, var_genetic, var_line, var_residual)
    return _with_weights(
        model.fit_at(replace(components, residual=components.residual / unit)), given.weights
    )


def _with_weights(fit: Fit, weights: Floats) -> Fit:
    """A fit with relative weights, told in the caller's own."""
    null = fit.null and _with_weights(fit.null, weights)
    return replace(fit, var_residual=fit.var_residual * float(weights.mean()), weights=weights, null=null)


def _finite(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if not np.isfinite(array).all():
        row = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0, 0]
        raise InputError(f"{name} has a missing or infinite value in row {row}. Remove that record first.")
    return array


def _design(values: ArrayLike | None, n: int, name: str) -> Floats:
    ones = np.ones(n)
    if values is None:
        return ones[:, None]
    x = _finite(values, name)
    if x.ndim not in (1, 2) or len(x) != n:
        raise InputError(f"{name} has shape {x.shape} but y has {n} values; it needs one row for each.")
    x = np.column_stack([x])
    return x if spans(x, ones) else np.column_stack([ones, x])


def _records(n: int, individual: ArrayLike | None, weights: ArrayLike | None) -> Records:
    owner = np.arange(n) if individual is None else np.asarray(individual)
    if owner.shape != (n,) or owner.dtype.kind not in "iu" or owner.min() < 0 or not np.bincount(owner).all():
        raise InputError(f"individual must be {n} integers that use every row of K, counting from zero.")
    values = np.ones(n) if weights is None else _finite(weights, "weights")
    if values.shape != (n,) or (values <= 0).any():
        raise InputError(f"weights must be {n} positive numbers, one for each value of y.")
    return Records(owner, values)


def _kinship(values: ArrayLike, records: Records) -> Floats:
    kinship, n = _finite(values, "K"), records.n_individuals
    if kinship.ndim != 2 or kinship.shape[0] != kinship.shape[1]:
        raise InputError(f"K is not square: its shape is {kinship.shape}.")
    if len(kinship) != n:
        raise InputError(f"K has {len(kinship)} rows but there are {n} individuals.")
    gap = np.abs(kinship - kinship.T)
    if gap.max() > 1e-6 * np.abs(kinship).max():
        i, j = np.unravel_index(gap.argmax(), gap.shape)
        raise InputError(
            f"K is not symmetric: K[{i}, {j}] is {kinship[i, j]:g} but K[{j}, {i}] is {kinship[j, i]:g}."
        )
    return (kinship + kinship.T) / 2


def _components(
    effects: RandomEffects, genetic: float | None, line: float | None, residual: float | None
) -> VarianceComponents:
    if (genetic is None) != (effects.kinship is None) and genetic != 0:
        raise InputError("A fit at given components takes var_genetic when there is a K, and only then.")
    if (line is None) == effects.line_effect and line != 0:
        raise InputError("A fit at given components takes var_line when line_effect is set, and only then.")
    components = VarianceComponents(genetic or 0.0, line or 0.0, residual or 0.0)
    if not (components.residual > 0 and components.genetic >= 0 and components.line >= 0):
        raise InputError("var_residual must be positive, and var_genetic and var_line zero or more.")
    return components
