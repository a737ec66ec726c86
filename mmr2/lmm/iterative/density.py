"""Sums over K's eigenvalues, such as log|I + λK|, by stochastic Lanczos quadrature (Ubaru et al. 2017).

The outline's eigenvalues are counted directly. In the other directions, each random probe z gives z′f(K)z
as a Gauss rule, for every f at once. The known means of z′z and z′Kz remove part of the noise.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mmr2.arrays import Floats
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.runner import split
from mmr2.lmm.iterative.convergence import converge
from mmr2.lmm.iterative.operator import WIDTH, Operator
from mmr2.lmm.iterative.outline import Outline

MOST_PROBES = 512
# The error of R²LR goes as 1 / √(probes × individuals).
_PROBE_CELLS = 750_000
_BATCH = 4 * WIDTH
# Of a solution. The error of the rule is the square of this, as is that from an eigenvector's error.
_TOLERANCE, _EIGENVECTOR_ERROR = 2e-2, 2e-2
_STREAM = 2


def probe_count(individuals: int) -> int:
    return min(MOST_PROBES, WIDTH * -(-_PROBE_CELLS // (WIDTH * individuals)), individuals)


def probes(operator: Operator, count: int, start: int, stop: int) -> Floats:
    """Some of ``count`` columns with E zz′ = I. With one for each individual, their mean is exact."""
    if (n := len(operator)) > count:
        return operator.signs(stop - start, _STREAM, start)
    return np.eye(n, stop - start, -start, np.float32) * np.float32(np.sqrt(n))


@dataclass(frozen=True, eq=False)
class Density:
    known: Floats
    nodes: Floats
    weights: Floats
    """(probes, steps), as are the nodes."""
    moments: Floats
    """The number and the sum of the eigenvalues that are not ``known``."""
    exact: bool

    @classmethod
    def of(cls, operator: Operator, outline: Outline, ratio: float) -> "Density":
        """Accurate for λ up to ``ratio``."""
        n, count, good = len(operator), probe_count(len(operator)), outline.errors < _EIGENVECTOR_ERROR
        vectors, known = np.ascontiguousarray(outline.vectors[:, good]), outline.values[good]
        rules = [
            operator.kept(
                ("probes", ratio, span, len(known)),
                partial(_rules, operator, vectors, probes(operator, count, *span), ratio),
            )
            for span in split(0, count, _BATCH)
        ]
        steps = max(each["nodes"].shape[1] for each in rules)
        nodes, weights = (
            np.vstack([np.pad(each[name], ((0, 0), (0, steps - each[name].shape[1]))) for each in rules])
            for name in ("nodes", "weights")
        )
        return cls(
            known, nodes, weights, np.array([n - len(known), operator.trace - known.sum()]), count == n
        )

    @classmethod
    def of_nothing(cls, count: int) -> "Density":
        return cls(np.zeros(0), np.zeros((1, 1)), np.full((1, 1), count), np.array([count, 0]), True)

    def total(self, function: Callable[[Floats], Floats]) -> Floats:
        """Σf(d). ``function`` takes (k,) eigenvalues to (..., k)."""
        weights = (self.weights * self._regression[0][:, None]).ravel()
        return np.asarray(function(self.known).sum(axis=-1) + function(self.nodes.ravel()) @ weights)

    def log_det(self, ratios: Floats) -> Floats:
        return self.total(lambda values: np.log1p(np.multiply.outer(ratios, values)))

    def noise(self, function: Callable[[Floats], Floats]) -> Floats:
        """(probes,), whose length is the standard error of ``total``. Those of several totals add."""
        each, basis = (function(self.nodes) * self.weights).sum(axis=1), self._regression[1]
        if self.exact:
            return np.zeros(len(each))
        return np.asarray(
            (each - basis @ (basis.T @ each)) / np.sqrt(len(each) * (len(each) - basis.shape[1]))
        )

    @cached_property
    def _regression(self) -> tuple[Floats, Floats]:
        """Each probe's weight in the estimate, and a basis of what the known means explain."""
        count = len(self.nodes)
        seen = np.column_stack([self.weights.sum(axis=1), (self.weights * self.nodes).sum(axis=1)])
        if self.exact:
            return np.full(count, 1 / count), seen
        design = np.column_stack([np.ones(count), (seen - self.moments) / np.sqrt(self.moments[0])])
        return np.linalg.pinv(design, 1e-4)[0], np.linalg.qr(design).Q


def _rules(operator: Operator, vectors: Floats, start: Floats, ratio: float) -> Arrays:
    """A Lanczos run of its own for each column of ``start``, outside the span of ``vectors``."""
    start = start - vectors @ (vectors.T @ start)
    lengths, diagonal, beside = _lengths(start), list[Floats](), list[Floats]()

    def errors() -> Iterator[float]:
        current: Floats = start / lengths.astype(np.float32)
        last: Floats = np.zeros_like(start)
        beta: Floats = np.zeros(len(lengths))
        pivot, residual = np.ones((2, len(lengths)))
        while True:
            product = operator @ current
            product -= beta.astype(np.float32) * last
            alpha = np.einsum("ik,ik->k", product, current, dtype=float)
            product -= alpha.astype(np.float32) * current
            product -= vectors @ (vectors.T @ product)
            # The residual that conjugate gradients would have, from the factors of I + λT.
            pivot = 1 + ratio * alpha - (ratio * beta) ** 2 / pivot
            beta = _lengths(product)
            residual *= ratio * beta / np.abs(pivot)
            diagonal.append(alpha)
            beside.append(beta)
            yield float(np.sqrt(np.mean(residual**2)))
            current, last = np.asarray(product / beta.astype(np.float32), np.float32), current

    converge(errors(), _TOLERANCE, "Determinant")
    steps = np.arange(len(diagonal))
    matrices = np.zeros((len(lengths), len(steps), len(steps)))
    matrices[:, steps, steps] = np.transpose(diagonal)
    matrices[:, steps[1:], steps[:-1]] = np.transpose(beside)[:, :-1]
    nodes, turns = np.linalg.eigh(matrices)
    return {"nodes": np.maximum(nodes, 0), "weights": (turns[:, 0] * lengths[:, None]) ** 2}


def _lengths(columns: Floats) -> Floats:
    return np.asarray(np.maximum(np.sqrt(np.einsum("ik,ik->k", columns, columns, dtype=float)), 1e-15))
