"""K in outline: its leading eigenvectors, and one value for all other directions.

It gives P, speeds every iteration, and approximates the variance of each marker's score.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats
from mmr2.compute.checkpoint import Arrays
from mmr2.lmm.iterative.convergence import converge
from mmr2.lmm.iterative.lanczos import BlockLanczos
from mmr2.lmm.iterative.operator import WIDTH, Operator

RANK = 256
_BASIS_PER_VECTOR = 2.5
_TOLERANCE = 1e-5
_STREAM = 1


@dataclass(frozen=True, eq=False)
class Outline:
    values: Floats
    """Descending."""
    vectors: Floats
    """(individuals, rank), orthonormal, in single precision."""
    errors: Floats
    """|Ku − du| / d of each."""
    floor: float
    """The mean of the other eigenvalues."""

    @classmethod
    def of(cls, operator: Operator, components: int = 0) -> "Outline":
        """The first ``components`` vectors are accurate. The others may be rough."""
        found = operator.kept(("outline", components), lambda: _leading(operator, components))
        rest = max(operator.trace - found["values"].sum(), 0) / max(len(operator) - len(found["values"]), 1)
        return cls(found["values"], found["vectors"], found["errors"], float(rest))

    @classmethod
    def of_nothing(cls, count: int) -> "Outline":
        return cls(np.zeros(0), np.zeros((count, 0), np.float32), np.zeros(0), 0.0)

    def weighted(self, weights: Floats) -> "Outline":
        """Roughly that of W^½ K W^½."""
        factor = self.vectors * np.sqrt(np.maximum(self.values - self.floor, 0), dtype=np.float32)
        factor *= np.sqrt(weights, dtype=np.float32)[:, None]
        values, turn = np.linalg.eigh((factor.T @ factor).astype(float))
        kept = np.flatnonzero(values > 1e-4 * values.max(initial=0))[::-1]
        vectors = factor @ (turn[:, kept] / np.sqrt(values[kept])).astype(np.float32)
        floor = self.floor * float(weights.mean())
        return Outline(values[kept] + floor, vectors, np.ones(len(kept)), floor)

    def gains(self, ratio: float, power: float = -1) -> tuple[Floats, float]:
        """With these as (g, c), (I + ``ratio``·K) to this ``power`` is about U diag(g) U′ + cI."""
        level = float((1 + ratio * self.floor) ** power)
        return (1 + ratio * self.values) ** power - level, level

    def apply(self, ratio: float, columns: Floats, power: float = -1) -> Floats:
        """That matrix times ``columns``, in their own precision."""
        gains, level = self.gains(ratio, power)
        along = (self.vectors.T @ columns.astype(np.float32, copy=False)) * gains[:, None].astype(np.float32)
        return np.asarray(level * columns + self.vectors @ along)


def _leading(operator: Operator, components: int) -> Arrays:
    n, rank = len(operator), max(components, min(RANK, len(operator) // 4))
    lanczos = BlockLanczos(operator, np.linalg.qr(operator.signs(min(WIDTH, n), _STREAM).astype(float)).Q)
    found: Arrays = {}

    def errors() -> Iterator[float]:
        while True:
            lanczos.step()
            if (share := lanczos.size / (_BASIS_PER_VECTOR * rank)) < 1 and not lanczos.exhausted:
                yield _TOLERANCE ** (share / 2)
                continue
            values, turn = lanczos.ritz()
            real = int((values[:rank] > 1e-6 * values[0]).sum())
            values, turn = values[:real], turn[:, :real]
            found.update(values=values, vectors=turn, errors=lanczos.residuals(turn) / values)
            yield float(found["errors"][:components].max(initial=0))

    converge(errors(), _TOLERANCE, "Leading eigenvectors")
    return found | {"vectors": lanczos.basis.T @ found["vectors"].astype(np.float32)}
