"""The search for variances: Newton's method with the average information, within bounds.

It knows nothing of V. Whatever can give a log-likelihood and its slopes, dense or sparse, is searched here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.errors import InputError

_MOST_STEPS, _HALVINGS = 200, 12
# Rises of the log-likelihood that a step promises: none to speak of, within rounding, and near the top.
_DONE, _STALLED, _NEAR = 1e-8, 1e-4, 0.5
_RIDGE = 1e-10
# In one step a variance that must stay positive keeps this share, so that it cannot leap into a spike.
_KEPT = 0.1


class Point(Protocol):
    """A likelihood at one set of variances."""

    @property
    def loglik(self) -> float: ...

    def slopes(self) -> tuple[Floats, Floats]:
        """The gradient (k,) and the average information (k, k)."""
        ...


@dataclass(frozen=True, eq=False)
class Optimum:
    values: Floats
    loglik: float
    information: Floats
    free: Mask
    """Which values are off their bounds."""

    @cached_property
    def covariance(self) -> Floats:
        """Of the estimates, as if none were at a bound."""
        return _inverse(self.information)

    @property
    def se(self) -> Floats:
        """NaN at a bound, and for variances that the data cannot tell apart."""
        information, se = self.information[np.ix_(self.free, self.free)], np.full(len(self.values), np.nan)
        variances = _inverse(information).diagonal()
        se[self.free] = np.where(variances * information.diagonal() < 0.01 / _RIDGE, variances, np.nan) ** 0.5
        return se


def maximise(
    at: Callable[[Floats], Point | None], start: Floats, floors: Floats, tolerance: float = _DONE
) -> Optimum:
    """Climb from ``start``, keeping values ≥ ``floors``. ``at`` gives None where V is not positive definite.

    A search that does not converge raises InputError, so that it is never taken for a fit.
    """
    values, point = start, at(start)
    last: tuple[Floats, Floats] | None = None
    for _ in range(_MOST_STEPS):
        if point is None:
            break
        loglik, (gradient, information) = point.loglik, point.slopes()
        room = np.maximum(floors, np.where(floors > 0, _KEPT * values, -np.inf)) - values
        step, promised = _bounded_step(gradient, information, room)
        if promised < tolerance:
            values = np.maximum(values + step, floors)
            return Optimum(values, loglik, information, values > floors)
        if promised < _NEAR and last is not None:
            curvature = _with_secant(information, values - last[0], last[1] - gradient)
            step, _ = _bounded_step(gradient, curvature, room)
        last, point = (values, gradient), None
        # When Newton's direction fails, each variance follows its own slope.
        for direction in (step, _bounded_step(gradient, np.diag(information.diagonal()), room)[0]):
            if (found := _climb(at, values, direction, floors, loglik)) is not None:
                values, point = found
                break
        if point is None and promised < _STALLED:
            return Optimum(values, loglik, information, values > floors)
    raise InputError(
        "The search for the variances did not converge. Leave out a random term that is nearly the same as "
        "another; if a kinship has negative eigenvalues, add --repair-kinship."
    )


def _climb(
    at: Callable[[Floats], Point | None], values: Floats, step: Floats, floors: Floats, loglik: float
) -> tuple[Floats, Point] | None:
    for halving in range(_HALVINGS):
        trial = np.maximum(values + step / 2**halving, floors)
        if (point := at(trial)) is not None and point.loglik > loglik:
            return trial, point
    return None


def _bounded_step(gradient: Floats, information: Floats, room: Floats) -> tuple[Floats, float]:
    """The step ≥ ``room`` that maximises the quadratic model, by active sets, and the rise it promises."""
    step, held = np.zeros(len(room)), room == 0
    for _ in range(10 * len(room)):
        move, slope = np.zeros(len(room)), gradient - information @ step
        move[~held] = _inverse(information[np.ix_(~held, ~held)]) @ slope[~held]
        reach = np.divide(room - step, move, out=np.full(len(room), np.inf), where=move < 0)
        if reach.min() < 1:
            step += reach.min() * move
            first = reach.argmin()
            step[first], held[first] = room[first], True
            continue
        step += move
        if not (pulled := held & (gradient - information @ step > 0)).any():
            break
        held[pulled.argmax()] = False
    return step, float(gradient @ step - step @ information @ step / 2)


def _with_secant(information: Floats, moved: Floats, fall: Floats) -> Floats:
    """One BFGS update. In a small sample the average information is far from the curvature, and crawls."""
    expected = information @ moved
    if not 0.01 * (moved @ expected) < moved @ fall:
        return information
    return (
        information
        - np.outer(expected, expected) / (moved @ expected)
        + np.outer(fall, fall) / (moved @ fall)
    )


def _inverse(information: Floats) -> Floats:
    """In units that give it a unit diagonal, with a ridge for terms that are proportional."""
    unit = 1 / np.sqrt(np.maximum(information.diagonal(), 1e-290))
    scaled = information * unit * unit[:, None]
    np.fill_diagonal(scaled, 1 + _RIDGE)
    return np.asarray(np.linalg.inv(scaled) * unit * unit[:, None])
