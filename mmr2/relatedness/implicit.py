"""A kinship that is never formed: K·v is two products with the packed genotypes."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.checkpoint import Arrays, Checkpoint
from mmr2.compute.memory import available_bytes
from mmr2.compute.runner import Runner, split
from mmr2.lmm.iterative.operator import Operator
from mmr2.lmm.iterative.outline import Outline
from mmr2.markers import PASSED, MarkerSet, count_statuses
from mmr2.progress import listening, track
from mmr2.relatedness.tiles import TILE_MARKERS, Tile

T = TypeVar("T")
PACKED_BYTES_PER_CALL = 0.6


def packs(markers: MarkerSet) -> bool:
    """Whether the packed calls leave half of this machine's memory free."""
    return PACKED_BYTES_PER_CALL * markers.n_markers * markers.n_individuals < available_bytes() / 2


class PackedMarkers:
    """The tiles of a set of markers, in this process or on the workers of a cluster."""

    def __init__(self, markers: MarkerSet, runner: Runner) -> None:
        self.markers, self._runner, self._label = markers, Runner(runner.threads), "Packing genotypes"
        self.checkpoint: Checkpoint | None = None
        """Keeps the results that took many products."""
        spans, self._cluster = markers.spans(TILE_MARKERS), None
        make = partial(_tiles, markers, spans, runner.client is not None or packs(markers))
        if runner.client is None:
            self._parts = list(self._runner.map(make, split(0, len(spans), 1), self._label))
            summaries: Iterable[Any] = (_summary(part, None) for part in self._parts)
        else:
            from mmr2.compute.cluster_parts import ClusterParts

            threads = max(1, sum(runner.client.nthreads().values()))  # type: ignore[attr-defined]
            parts = split(0, len(spans), -(-len(spans) // threads))
            self._cluster = ClusterParts(runner.client, make, parts)
            summaries = track(self._cluster.map(_summary, None), self._label, len(parts))
        status, variances, squares = zip(*summaries, strict=True)
        self.counts, self.variances = count_statuses(np.concatenate(status)), np.concatenate(variances)
        self.squares: Floats = np.sum(squares, axis=0)

    def sum(self, work: Callable[[list[Tile], T], Floats | float], argument: T) -> Floats:
        """In double precision, so that it hardly depends on how the tiles are divided."""
        total: Any = None
        with listening(None):
            for part in self._map(work, argument):
                if np.ndim(part):
                    total = np.array(part, float) if total is None else np.add(total, part, out=total)
        return np.asarray(total)

    def _map(self, work: Callable[[list[Tile], T], Any], argument: T) -> Iterator[Any]:
        if self._cluster is not None:
            yield from self._cluster.map(work, argument, _added)
        elif all(tile.packed for part in self._parts for tile in part):
            # Lookups use no BLAS, whose threads a Runner would take milliseconds to limit each time.
            with ThreadPoolExecutor(min(self._runner.local_threads, len(self._parts))) as pool:
                yield from pool.map(lambda part: work(part, argument), self._parts)
        else:
            spans = split(0, len(self._parts), 1)
            yield from self._runner.map(lambda index, _: work(self._parts[index], argument), spans, "")


@dataclass(frozen=True, eq=False)
class ImplicitKinship:
    """VanRaden's K, or with ``standardised`` that of markers at unit variance, a missing call at the mean."""

    packed: PackedMarkers
    standardised: bool
    components: int
    """How many eigenvectors the outline must have right."""
    seed: int
    left_out: Mask | None = None

    @cached_property
    def _weights(self) -> Floats:
        """K = Z′ diag(these) Z."""
        variances = self.packed.variances
        used = (variances > 0) if self.left_out is None else (variances > 0) & ~self.left_out
        if not used.any():
            raise self.packed.markers.none_passed(self.packed.counts | {"passed": 0})
        weights = used / np.where(used & self.standardised, variances, 1)
        return np.asarray(weights / (weights @ variances))

    @cached_property
    def diagonal(self) -> Floats:
        squares = self.packed.squares
        if self.left_out is not None:
            squares = squares - self.packed.sum(_squares, self.left_out)
        unit = self._weights * self.packed.variances if self.standardised else self._weights
        return np.asarray(squares[int(self.standardised)] * unit.max())

    @cached_property
    def outline(self) -> Outline:
        return Outline.of(Operator.whole(self), self.components)

    def times(self, columns: Floats) -> Floats:
        centred = (columns - columns.mean(axis=0, dtype=float).astype(columns.dtype)).astype(np.float32)
        return self.packed.sum(_gram_times, (self._weights, centred))

    def __matmul__(self, columns: Floats) -> Floats:
        return Operator.whole(self) @ columns

    def draws(self, count: int, stream: int) -> Floats:
        """(individuals, count) random columns whose covariance is K."""
        return self.packed.sum(_draws, (self._weights, count, (self.seed, stream)))

    def among(self, rows: Ints) -> Floats:
        """K itself, for a few individuals in ascending order."""
        markers, kinship = self.packed.markers, np.zeros((len(rows),) * 2)
        for start, stop in markers.spans(max(1, (1 << 22) // markers.n_individuals)):
            block = markers.block(start, stop)
            roots = np.sqrt(self._weights[start:stop][block.status == PASSED], dtype=np.float32)
            scaled = block.centred[:, rows] * roots[:, None]
            kinship += scaled.T @ scaled
        return kinship

    def kept(self, inputs: Iterable[object], compute: Callable[[], Arrays]) -> Arrays:
        """What ``compute`` gave for these ``inputs`` before the run was killed, or else gives now."""
        if (checkpoint := self.packed.checkpoint) is None:
            return compute()
        digest = hashlib.sha256()
        for each in (self._weights, self.packed.markers.samples, *inputs):
            digest.update(each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode())
        if (arrays := checkpoint.load(name := f"block-{digest.hexdigest()[:24]}")) is None:
            checkpoint.save(name, arrays := compute())
        return arrays


def _tiles(markers: MarkerSet, spans: list[tuple[int, int]], pack: bool, first: int, last: int) -> list[Tile]:
    return [Tile.of(markers, *span, pack=pack) for span in spans[first:last]]


def _summary(tiles: list[Tile], _: None) -> tuple[Ints, Floats, Floats]:
    status, variances = zip(*((tile.status, tile.variances) for tile in tiles), strict=True)
    return np.concatenate(status), np.concatenate(variances), _added(tile.squares for tile in tiles)


def _gram_times(tiles: list[Tile], given: tuple[Floats, Floats]) -> Floats:
    weights, columns = given
    return _added(tile.gram_times(weights[tile.span], columns) for tile in tiles if weights[tile.span].any())


def _draws(tiles: list[Tile], given: tuple[Floats, int, tuple[int, int]]) -> Floats:
    weights, count, seed = given

    def effects(tile: Tile) -> Floats:
        normal = np.random.default_rng([*seed, tile.start]).normal(size=(len(tile.status), count))
        return np.asarray(normal * np.sqrt(weights[tile.span, None]), np.float32)

    return _added(tile.combine(effects(tile)) for tile in tiles)


def _squares(tiles: list[Tile], chosen: Mask) -> Floats:
    return _added(
        Tile.of(replace(tile.markers, include=chosen), tile.span.start, tile.span.stop, pack=False).squares
        for tile in tiles
        if chosen[tile.span].any()
    )


def _added(parts: Iterable[Floats]) -> Floats:
    """A scalar 0 if there are none."""
    total: Any = 0.0
    for index, part in enumerate(parts):
        total = np.add(total, part, dtype=float) if index else part
    return np.asarray(total)
