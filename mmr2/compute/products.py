"""The two large products of centred genotypes: by table lookup where that is faster, and otherwise by BLAS.

``centred`` is (markers, individuals), and ``means`` is what was taken from each marker. The means only help
to recognise whole-number calls: wrong ones cost time, not accuracy.
"""

from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute import lookup_kernel
from mmr2.compute.lookup import CodedMatrix
from mmr2.compute.runner import split

# Beyond these limits, coding the calls, filling the tables or adding irregular cells costs what lookups
# save. Z'Z needs a larger size, as only half of it is computed.
_SMALLEST_SIDE = 600
_MOST_IRREGULAR = 0.04
_CACHED_CELLS = 1 << 17


def times(centred: Floats, means: Floats, matrix: Floats) -> Floats:
    """centred @ matrix"""
    calls = MinorCalls.of(centred, means, _SMALLEST_SIDE, _MOST_IRREGULAR)
    if calls is None:
        return centred @ matrix
    ones = np.ones(centred.shape[1], np.float32)
    coded = CodedMatrix(calls.copies, (calls.markers, calls.individuals), calls.values, (calls.means, ones))
    product = np.empty((len(centred), matrix.shape[1]), np.float32)

    def finish(columns: slice, sums: Floats) -> None:
        np.multiply(sums, calls.signs[:, None], out=product[:, columns])

    coded.multiply(matrix, finish)
    return product


def gram(centred: Floats, means: Floats, spread: Floats | None = None) -> Floats:
    """Z'Z, exactly symmetric, where Z is ``centred`` with each marker divided by its ``spread``."""
    calls = MinorCalls.of(centred, means, 4 * _SMALLEST_SIDE // 3, _MOST_IRREGULAR)
    if calls is None:
        scaled = centred if spread is None else centred / spread[:, None]
        return scaled.T @ scaled
    ones = np.ones(centred.shape[1], np.float32)
    coded = CodedMatrix(calls.copies.T, (calls.individuals, calls.markers), calls.values, (ones, calls.means))
    product = np.empty((centred.shape[1],) * 2, np.float32)

    def finish(columns: slice, sums: Floats) -> None:
        below = sums[columns.start :]
        corner = below[: below.shape[1]]
        corner[:] = np.tril(corner) + np.tril(corner, -1).T
        product[columns.start :, columns] = below
        product[columns, columns.start :] = below.T

    coded.multiply(centred, finish, calls.signs if spread is None else calls.signs / spread**2, lower=True)
    return product


@dataclass(frozen=True)
class MinorCalls:
    """centred = signs · (copies + irregular cells − means), with copies of each marker's rarer allele.

    Counting the rarer allele keeps a rare variant from being a small difference of large sums. An irregular
    cell, listed by marker and individual, is a missing call or any dosage but 0, 1 and 2.
    """

    copies: Ints
    signs: Floats
    means: Floats
    markers: Ints
    individuals: Ints
    values: Floats

    @classmethod
    def of(
        cls, centred: Floats, means: Floats, smallest_side: int, most_irregular: float
    ) -> "MinorCalls | None":
        """None where BLAS is the better choice."""
        if centred.dtype != np.float32 or min(centred.shape) < smallest_side or not lookup_kernel.kernel():
            return None
        n, means = centred.shape[1], means.astype(np.float32)
        signs = np.where(means > 1, np.float32(-1), np.float32(1))
        none, one, two = ((1 + signs * step - means)[:, None] for step in (-1, 0, 1))
        copies, cells = np.empty(centred.shape, np.uint8), []
        allowed = most_irregular * centred.size
        for start, stop in split(0, len(centred), max(1, _CACHED_CELLS // n)):
            rows = slice(start, stop)
            both = centred[rows] == two[rows]
            some = both | (centred[rows] == one[rows])
            np.add(some.view(np.uint8), both.view(np.uint8), out=copies[rows])
            cells.append(start * n + np.flatnonzero((centred[rows] != none[rows]) > some))
            allowed -= len(cells[-1])
            if allowed < 0:
                return None
        markers, individuals = np.divmod(np.concatenate(cells), n)
        minor_means = -signs * none[:, 0]
        values = signs[markers] * centred[markers, individuals] + minor_means[markers]
        return cls(copies, signs, minor_means, markers, individuals, values)
