"""K among some individuals, as something to multiply by."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.checkpoint import Arrays

WIDTH = 32
"""A product with this many columns costs no more than one with a single column."""


class Products(Protocol):
    """A positive semidefinite K among all the individuals of a study."""

    @property
    def seed(self) -> int: ...

    @property
    def diagonal(self) -> Floats: ...

    def times(self, columns: Floats) -> Floats: ...

    def kept(self, inputs: Iterable[object], compute: Callable[[], Arrays]) -> Arrays: ...


@dataclass(frozen=True, eq=False)
class Operator:
    """S(K + ``shift``)S among the ascending ``rows``, where S = diag(``root``)."""

    kinship: Products
    rows: Ints
    root: Floats
    shift: float = 0.0

    @classmethod
    def whole(cls, kinship: Products) -> "Operator":
        return cls(kinship, np.arange(len(kinship.diagonal)), np.ones(len(kinship.diagonal)))

    def weighted(self, weights: Floats) -> "Operator":
        return replace(self, root=np.sqrt(weights))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def is_whole(self) -> bool:
        return len(self) == len(self.kinship.diagonal) and bool((self.root == 1).all())

    @property
    def trace(self) -> float:
        return float(self.root**2 @ (self.kinship.diagonal[self.rows] + self.shift))

    def __matmul__(self, columns: Floats) -> Floats:
        """Accurate to single precision, and of the type of ``columns``."""
        if columns.ndim == 1:
            return (self @ columns[:, None])[:, 0]
        root = self.root[:, None].astype(columns.dtype)
        scaled = columns if self.is_whole else columns * root
        if len(self) == len(self.kinship.diagonal):
            product = self.kinship.times(scaled)
        else:
            padded = np.zeros((len(self.kinship.diagonal), columns.shape[1]), columns.dtype)
            padded[self.rows] = scaled
            product = self.kinship.times(padded)[self.rows]
        product += self.shift * scaled.sum(axis=0, dtype=float)
        product = product.astype(columns.dtype, copy=False)
        return product if self.is_whole else product * root

    def signs(self, count: int, *stream: int) -> Floats:
        """(individuals, count) of ±1, the same for the same seed and ``stream``."""
        rng = np.random.default_rng([self.kinship.seed, *stream])
        return np.asarray(2 * rng.integers(2, size=(len(self), count), dtype=np.int8) - 1, np.float32)

    def kept(self, inputs: Iterable[object], compute: Callable[[], Arrays]) -> Arrays:
        """``compute()``, from the checkpoint if it holds the result for these ``inputs``."""
        return self.kinship.kept((self.rows, self.root, bool(self.shift), *inputs), compute)
