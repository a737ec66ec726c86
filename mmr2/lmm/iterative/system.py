"""V = I + λK at one λ, solved by conjugate gradients with the outline as preconditioner."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats
from mmr2.lmm.iterative.convergence import converge
from mmr2.lmm.iterative.operator import Operator
from mmr2.lmm.iterative.outline import Outline


@dataclass(frozen=True, eq=False)
class System:
    operator: Operator | None
    outline: Outline
    ratio: float

    @property
    def is_identity(self) -> bool:
        return self.operator is None or self.ratio == 0

    def times(self, columns: Floats) -> Floats:
        assert self.operator is not None
        return np.asarray(columns + self.ratio * (self.operator @ columns))

    def solve(self, columns: Floats, tolerance: float, label: str, start: Floats | None = None) -> Floats:
        """V⁻¹ ``columns``. Without a ``start``, b′V⁻¹b has about the square of the ``tolerance``."""
        if self.is_identity:
            return columns
        sizes = np.maximum(np.abs(columns).max(axis=0), 1e-300)
        residual = (columns / sizes).astype(np.float32)
        whole = _dots(residual, self.outline.apply(self.ratio, residual))
        solution = np.zeros_like(residual) if start is None else (start / sizes).astype(np.float32)
        if start is not None:
            residual -= self.times(solution)

        def errors() -> Iterator[float]:
            direction, last = np.zeros_like(residual), whole
            while True:
                eased = self.outline.apply(self.ratio, residual)
                size = _dots(residual, eased)
                yield float(np.sqrt((size / whole)[whole > _NOTHING].max(initial=0)))
                direction, last = eased + (size / last).astype(np.float32) * direction, size
                product = self.times(direction)
                step = (size / _dots(direction, product)).astype(np.float32)
                np.add(solution, step * direction, out=solution)
                np.subtract(residual, step * product, out=residual)

        converge(errors(), tolerance, label)
        return np.asarray(solution * sizes)


_NOTHING = 1e-30


def _dots(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.maximum(np.einsum("ik,ik->k", first, second, dtype=float), _NOTHING))
