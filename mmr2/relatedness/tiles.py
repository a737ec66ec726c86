"""Stretches of markers, ready to multiply by many times. Z is (markers, individuals), centred."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.lookup import TwoWayMatrix
from mmr2.compute.products import MinorCalls
from mmr2.compute.runner import split
from mmr2.markers import PASSED, MarkerBlock, MarkerSet

TILE_MARKERS = 2048
_PACKING_CELLS, _READING_CELLS = 1 << 20, 1 << 23
# A missing call takes as much memory as twenty others.
_MOST_IRREGULAR = 0.15


@dataclass(frozen=True, eq=False)
class Tile:
    """Without ``packed``, the calls are read again for each product."""

    markers: MarkerSet
    start: int
    status: Ints
    variances: Floats
    """kp(1 − p) of each marker, and 0 where it is filtered out."""
    squares: Floats
    """(2, individuals): the diagonal of Z′Z, and the same with each marker at unit variance."""
    packed: tuple[TwoWayMatrix, Floats, Floats] | None
    """Copies of the rarer allele, their means, and the signs that turn their difference into Z."""

    @classmethod
    def of(cls, markers: MarkerSet, start: int, stop: int, *, pack: bool) -> "Tile":
        count, n = stop - start, markers.n_individuals
        status, variances, squares = np.empty(count, np.uint8), np.zeros(count), np.zeros((2, n))
        copies, (means, signs) = np.zeros((count * pack, n), np.uint8), np.zeros((2, count), np.float32)
        irregular = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.float32))]
        for first, rows, block in _blocks(markers, start, stop, _PACKING_CELLS):
            status[first : first + len(block.status)] = block.status
            variances[rows] = markers.ploidy * block.frequency * (1 - block.frequency)
            weights = np.array([np.ones(len(rows)), 1 / variances[rows]], np.float32)
            squares += weights @ np.square(block.centred)
            if pack and len(rows):
                if (calls := MinorCalls.of(block.centred, block.mean, 0, _MOST_IRREGULAR)) is None:
                    pack = False
                    continue
                copies[rows], means[rows], signs[rows] = calls.copies, calls.means, calls.signs
                cells = rows[calls.markers].astype(np.int32), calls.individuals.astype(np.int32)
                irregular.append((*cells, calls.values))
        if not pack:
            return cls(markers, start, status, variances, squares, None)
        rows, columns, values = map(np.concatenate, zip(*irregular, strict=True))
        packed = TwoWayMatrix(copies, (rows, columns), values), means[:, None], signs[:, None]
        return cls(markers, start, status, variances, squares, packed)

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + len(self.status))

    def gram_times(self, weights: Floats, columns: Floats) -> Floats:
        """Z′ diag(``weights``) Z times float32 ``columns`` that each sum to zero."""
        weights = weights.astype(np.float32)[:, None]
        if self.packed is None:
            parts = (each.T @ (weights[rows] * (each @ columns)) for rows, each in self._read())
            return sum(parts, np.zeros_like(columns))
        matrix, means, _ = self.packed
        return _centred_sum(matrix, means, weights * matrix.times(columns))

    def combine(self, effects: Floats) -> Floats:
        """Z′ times float32 ``effects`` (markers, k)."""
        if self.packed is None:
            nothing = np.zeros((self.markers.n_individuals, effects.shape[1]), np.float32)
            return sum((each.T @ effects[rows] for rows, each in self._read()), nothing)
        matrix, means, signs = self.packed
        return _centred_sum(matrix, means, signs * effects)

    def _read(self) -> Iterator[tuple[Ints, Floats]]:
        blocks = _blocks(self.markers, self.span.start, self.span.stop, _READING_CELLS)
        return ((rows, block.centred) for _, rows, block in blocks)


def _centred_sum(matrix: TwoWayMatrix, means: Floats, effects: Floats) -> Floats:
    total = matrix.times(effects, transposed=True)
    total -= (means * effects).sum(axis=0, dtype=float).astype(np.float32)
    return total


def _blocks(markers: MarkerSet, start: int, stop: int, cells: int) -> Iterator[tuple[int, Ints, MarkerBlock]]:
    """Each block, after its first row in the tile and the rows that passed."""
    for first, last in split(start, stop, max(1, cells // markers.n_individuals)):
        block = markers.block(first, last)
        yield first - start, first - start + np.flatnonzero(block.status == PASSED), block
