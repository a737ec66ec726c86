"""A relationship matrix as a stream of tiles, so that it need never be in memory whole."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.compute.runner import split
from mmr2.markers import MarkerSet
from mmr2.progress import track
from mmr2.relatedness.estimators import standardised_dosages

_TILE = 2048
# Tiles summed in one pass over the markers: 400 MB in single precision.
_TILES_AT_ONCE = 24
_BLOCK_CELLS = 1 << 24
Place = tuple[slice, slice]


class Tile(NamedTuple):
    """Float64 relationships of ``rows`` with ``columns``, zero unless the row comes after the column."""

    rows: slice
    columns: slice
    values: Floats


class Relationships(Protocol):
    """Genetic correlations. The tiles hold each pair of different individuals once."""

    @property
    def size(self) -> int: ...

    def tiles(self) -> Iterator[Tile]: ...


class Watcher(Protocol):
    """Gathers something from the tiles as they pass."""

    def see(self, tile: Tile) -> None: ...


def _places(size: int, side: int) -> list[Place]:
    bands = [slice(*span) for span in split(0, size, side)]
    return [(rows, columns) for index, rows in enumerate(bands) for columns in bands[: index + 1]]


def _tile(rows: slice, columns: slice, values: Floats) -> Tile:
    return Tile(rows, columns, np.tril(values, -1) if rows == columns else values)


@dataclass(frozen=True, eq=False)
class HeldRelationships:
    """A whole (individuals, individuals) matrix."""

    matrix: Floats
    side: int = 512

    @property
    def size(self) -> int:
        return len(self.matrix)

    def tiles(self) -> Iterator[Tile]:
        for rows, columns in _places(self.size, self.side):
            yield _tile(rows, columns, self.matrix[rows, columns])


@dataclass(frozen=True, eq=False)
class StreamedRelationships:
    """The standardised kinship over ``divisor``. Each use reads the markers again.

    ``markers`` includes only those that pass its filters. Unless their calls are ``complete``, each pair's
    markers in common are counted as well, which doubles the work.
    """

    markers: MarkerSet
    divisor: float
    complete: bool
    side: int = _TILE

    @property
    def size(self) -> int:
        return self.markers.n_individuals

    def tiles(self) -> Iterator[Tile]:
        places = _places(self.size, self.side)
        yield from track(self._tiles(places), "Relationships", len(places))

    def _tiles(self, places: list[Place]) -> Iterator[Tile]:
        for start, stop in split(0, len(places), _TILES_AT_ONCE // (1 if self.complete else 2)):
            some = places[start:stop]
            sums = self._products(self._standardised, some)
            shared = None if self.complete else self._products(self._called, some)
            for rows, columns in some:
                count = self._marker_count if shared is None else np.maximum(shared.pop(0), 1)
                yield _tile(rows, columns, np.divide(sums.pop(0), count, dtype=float) / self.divisor)

    @cached_property
    def _used(self) -> Mask:
        include = self.markers.include
        return np.ones(self.markers.n_markers, bool) if include is None else include

    @property
    def _marker_count(self) -> int:
        return int(self._used.sum())

    def _standardised(self, start: int, stop: int) -> Floats:
        return standardised_dosages(self.markers.block(start, stop), self.markers.ploidy)

    def _called(self, start: int, stop: int) -> Floats:
        return np.isfinite(self.markers.read(start, stop))[self._used[start:stop]].astype(np.float32)

    def _products(self, read: Callable[[int, int], Floats], places: list[Place]) -> list[Floats]:
        """Tiles of A'A, where ``read`` gives the rows of A for a span of markers."""
        sums: list[Floats] = [
            np.zeros((rows.stop - rows.start, columns.stop - columns.start), np.float32)
            for rows, columns in places
        ]
        for span in self.markers.spans(max(1, _BLOCK_CELLS // self.size)):
            block = read(*span)
            for total, (rows, columns) in zip(sums, places, strict=True):
                total += block[:, rows].T @ block[:, columns]
        return sums
