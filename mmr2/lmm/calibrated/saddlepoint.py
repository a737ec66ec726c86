"""Tails of a sum of independent terms, from its cumulant function K (Barndorff-Nielsen 1986)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from mmr2.arrays import Floats

Terms = Callable[[Floats, bool], tuple[Floats, Floats]]
"""From each term's argument (sums, terms), its κ′ and κ″; or, when asked for values, κ and κ″."""

_STEPS = 40
# The tail is stationary at the saddlepoint, so a rough one serves.
_TOLERANCE = 2e-3
_LARGEST_ARGUMENT = 200.0
_TABLE_END, _TABLE_STEP = 16, 1 / 32


def both_tails(weights: Floats, x: Floats, terms: Terms) -> Floats:
    """P(|Σ wᵢzᵢ| ≥ x) for each row of ``weights``, where the sum has mean 0 and variance 1, and x > 1."""
    return _upper_tail(weights, x, terms) + _upper_tail(-weights, x, terms)


def _upper_tail(weights: Floats, x: Floats, terms: Terms) -> Floats:
    """Zero where x is beyond all that the sum can reach."""
    squares = weights * weights
    t, low, high = x.copy(), np.zeros_like(x), np.full_like(x, np.inf)
    active = np.arange(len(x))
    for _ in range(_STEPS):
        some, at = weights[active], t[active]
        first, second = terms(some * at[:, None].astype(some.dtype), False)
        excess = np.einsum("mi,mi->m", some, first) - x[active]
        bend = np.maximum(np.einsum("mi,mi->m", squares[active], second), 1e-12)
        low[active], high[active] = (
            np.where(excess < 0, at, low[active]),
            np.where(excess < 0, high[active], at),
        )
        # Newton's step, unless it leaves the bracket: an outlier makes K′ a staircase.
        step = np.minimum(at - excess / bend, 3 * at)
        inside = (step >= low[active]) & (step <= high[active])
        t[active] = np.where(inside, step, (low[active] + high[active]) / 2)
        active = active[(excess**2 > _TOLERANCE * bend) & (low[active] < _LARGEST_ARGUMENT)]
        if len(active) == 0:
            break
    values, second = terms(weights * t[:, None].astype(weights.dtype), True)
    r = np.sqrt(2 * np.maximum(t * x - values.sum(axis=1, dtype=float), 1e-6))
    v = t * np.sqrt(np.maximum(np.einsum("mi,mi->m", squares, second), 1e-30))
    # Near the end of the sum's range the formula runs away, and Chernoff's bound takes over.
    tail = np.minimum(special.ndtr(-r - np.log(v / r) / r), np.exp(-r * r / 2))
    return np.where(low < _LARGEST_ARGUMENT, tail, 0.0)


@dataclass(frozen=True, eq=False)
class Draws:
    """Terms that are each a random one of ``values``, which have mean 0 and variance 1."""

    values: Floats

    @cached_property
    def _table(self) -> Floats:
        exponents = np.outer(np.arange(-_TABLE_END, _TABLE_END + _TABLE_STEP, _TABLE_STEP), self.values)
        top = exponents.max(axis=1)
        tilted = np.exp(exponents - top[:, None])
        total, first, second = np.vander(self.values, 3, increasing=True).T @ tilted.T
        mean = first / total
        return np.array([top + np.log(total / len(self.values)), mean, second / total - mean**2], np.float32)

    def __call__(self, arguments: Floats, values: bool) -> tuple[Floats, Floats]:
        within = np.clip(arguments, -_TABLE_END, _TABLE_END)
        node = np.rint(within / _TABLE_STEP)
        cell = node.astype(np.intp) + round(_TABLE_END / _TABLE_STEP)
        offset = within - node * _TABLE_STEP
        first, second = self._table[1].take(cell), self._table[2].take(cell)
        slope = first + offset * second
        if not values:
            return slope, second
        return self._table[0].take(cell) + offset * (first + slope) / 2 + (arguments - within) * slope, second


@dataclass(frozen=True, eq=False)
class Bernoullis:
    """Terms yᵢ − μᵢ, where yᵢ is 1 with the chance μᵢ."""

    log_odds: Floats

    def __call__(self, arguments: Floats, values: bool) -> tuple[Floats, Floats]:
        log_odds = self.log_odds.astype(arguments.dtype)
        # By tanh, which numpy vectorises and which cannot overflow.
        chance, tilted = (0.5 + 0.5 * np.tanh(0.5 * each) for each in (log_odds, arguments + log_odds))
        second = tilted * (1 - tilted)
        if not values:
            return tilted - chance, second
        return _softplus(arguments + log_odds) - _softplus(log_odds) - arguments * chance, second


def _softplus(x: Floats) -> Floats:
    return np.asarray(np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))))
