"""The paper's Z and R: which individual each record belongs to, and its weight."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats, Ints, Mask


def relative(weights: Floats) -> Floats:
    """Weights with mean 1. h² and the range of λ take σe² as the variance of a typical record."""
    scaled = weights / weights.max()  # equal weights become exactly 1
    return np.asarray(scaled / scaled.mean())


@dataclass(frozen=True, eq=False)
class Records:
    """Record ``i`` belongs to individual ``owner[i]`` and has residual variance σe² / ``weights[i]``.

    Individuals are numbered from zero, and each has at least one record.
    """

    owner: Ints
    weights: Floats

    @classmethod
    def one_each(cls, count: int) -> "Records":
        return cls(np.arange(count), np.ones(count))

    def __len__(self) -> int:
        return len(self.owner)

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.owner)

    @cached_property
    def total_weights(self) -> Floats:
        """The diagonal of Z'R⁻¹Z."""
        return np.bincount(self.owner, self.weights).astype(float)

    @property
    def n_individuals(self) -> int:
        return len(self.counts)

    @property
    def replicated(self) -> bool:
        return len(self) > self.n_individuals

    def sums(self, columns: Floats) -> Floats:
        """Z' columns: (records, k) to (individuals, k)."""
        sums = np.zeros((self.n_individuals, columns.shape[1]))
        np.add.at(sums, self.owner, columns)
        return sums

    def means(self, columns: Floats) -> Floats:
        """Weighted means: (records, k) to (individuals, k)."""
        return self.sums(columns * self.weights[:, None]) / self.total_weights[:, None]

    def deviations(self, columns: Floats) -> Floats:
        """Each record less its individual's mean, scaled to unit residual variance."""
        return (columns - self.means(columns)[self.owner]) * np.sqrt(self.weights)[:, None]

    def subset(self, keep: Mask) -> "Records":
        """The records of the individuals marked in ``keep``."""
        rows = keep[self.owner]
        return Records((np.cumsum(keep) - 1)[self.owner[rows]], self.weights[rows])
