"""Dosages in memory, in a temporary file, and joined from parts."""

import tempfile
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmr2.arrays import Floats, Ints
from mmr2.compute.scratch import scratch_file
from mmr2.errors import InputError
from mmr2.io.types import Dosages

MISSING = -128
"""A missing call among dosages held as int8."""
MEMORY_BYTES = 32 * 2**20
_TRANSPOSED_CELLS = 2**23


def _as_float(block: NDArray[Any], samples: Ints | None) -> Floats:
    if samples is not None:
        block = block.take(samples, axis=1)
    values = np.array(block, dtype=np.float32, order="C")
    if block.dtype == np.int8:
        np.putmask(values, block == MISSING, np.nan)
    return values


def compact(values: NDArray[Any]) -> NDArray[Any]:
    """Dosages as int8 if they are small whole numbers, and otherwise as float32."""
    if values.dtype == np.int8:
        return values
    with np.errstate(invalid="ignore", over="ignore"):
        filled = np.where(np.isnan(values), MISSING, values)
        small = filled.astype(np.int8)
        return small if (small == filled).all() else values.astype(np.float32)


@dataclass(frozen=True)
class ArrayDosages:
    """Dosages held as a (markers, samples) array. NaN is missing, as is -128 in an int8 array."""

    values: NDArray[Any]

    @property
    def shape(self) -> tuple[int, int]:
        """Markers, samples."""
        return self.values.shape[0], self.values.shape[1]

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        """A new float32 (markers, samples) array."""
        return _as_float(self.values[start:stop], samples)


def read_bytes(path: Path, offset: int, count: int) -> NDArray[np.uint8]:
    """Part of a file. Each call opens it anew, so threads and processes share no position."""
    buffer = np.empty(count, np.uint8)
    try:
        with path.open("rb") as stream:
            stream.seek(offset)
            whole = stream.readinto(buffer.data) == count
    except OSError as error:
        raise InputError(f"{path} can no longer be read: {error.strerror}.") from None
    if not whole:
        raise InputError(f"{path} became shorter while it was being read. Run again.")
    return buffer


class Scratch:
    """A temporary file that goes when the process that made it has no more use for it."""

    def __init__(self) -> None:
        self.path = scratch_file(self, ".dosages")

    def append(self, block: NDArray[Any]) -> "_FileDosages":
        with self.path.open("ab") as stream:
            offset = stream.tell()
            stream.write(np.ascontiguousarray(block).data)
        return _FileDosages(self, offset, block.dtype.str, (block.shape[0], block.shape[1]))


class _FileDosages(NamedTuple):
    scratch: Scratch
    offset: int
    dtype: str
    shape: tuple[int, int]

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        size = self.shape[1] * np.dtype(self.dtype).itemsize
        data = read_bytes(self.scratch.path, self.offset + start * size, (stop - start) * size)
        return _as_float(data.view(self.dtype).reshape(stop - start, self.shape[1]), samples)


class JoinedDosages:
    """The markers of several parts, one after another. ``orders`` picks each part's columns."""

    def __init__(self, parts: Sequence[Dosages], orders: Sequence[Ints | None] | None = None) -> None:
        self._parts = list(parts)
        self._orders = list(orders or [None] * len(parts))
        self._starts = [0, *accumulate(part.shape[0] for part in parts)]

    @property
    def shape(self) -> tuple[int, int]:
        """Markers, samples."""
        order = self._orders[0]
        return self._starts[-1], self._parts[0].shape[1] if order is None else len(order)

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        """A new float32 (markers, samples) array."""
        blocks, stop = [], min(stop, self._starts[-1])
        while start < stop:
            k = bisect_right(self._starts, start) - 1
            first, end, order = self._starts[k], min(stop, self._starts[k + 1]), self._orders[k]
            columns = samples if order is None else order if samples is None else order[samples]
            blocks.append(self._parts[k].read(start - first, end - first, columns))
            start = end
        if not blocks:
            return np.empty((0, self.shape[1] if samples is None else len(samples)), np.float32)
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


class DosageWriter:
    """Collects blocks of rows: in memory while they are small, and then in a file under TMPDIR."""

    def __init__(self) -> None:
        self._held: list[NDArray[Any]] = []
        self._stored: list[_FileDosages] = []
        self._scratch: Scratch | None = None
        self._size = 0

    def append(self, block: NDArray[Any]) -> None:
        """Add a (rows, columns) block of floats with NaN, or of int8 with MISSING."""
        if block.size:
            self._held.append(compact(block))
            self._size += self._held[-1].nbytes
        if self._size > MEMORY_BYTES:
            self._spill()

    def _spill(self) -> None:
        try:
            self._scratch = self._scratch or Scratch()
            self._stored += [self._scratch.append(block) for block in self._held]
        except OSError as error:
            raise InputError(
                f"The parsed genotypes could not be kept in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from None
        self._held = []

    def finish(self) -> Dosages:
        """The dosages, when the rows were markers."""
        return JoinedDosages([*self._stored, *map(ArrayDosages, self._held)])

    def finish_transposed(self) -> Dosages:
        """The dosages, when the rows were samples."""
        samples, markers = self.finish().shape
        writer, step = DosageWriter(), max(1, _TRANSPOSED_CELLS // samples)
        for start in range(0, markers, step):
            stop = min(start + step, markers)
            parts = [_columns(part, start, stop) for part in self._stored]
            parts += [block[:, start:stop] for block in self._held]
            if len({part.dtype for part in parts}) > 1:
                parts = [_as_float(part, None) for part in parts]
            writer.append(np.ascontiguousarray(np.concatenate(parts).T))
        return writer.finish()


def _columns(part: _FileDosages, start: int, stop: int) -> NDArray[Any]:
    size = np.dtype(part.dtype).itemsize
    block = np.empty((part.shape[0], stop - start), part.dtype)
    with part.scratch.path.open("rb", buffering=0) as stream:
        for i, row in enumerate(block):
            stream.seek(part.offset + (i * part.shape[1] + start) * size)
            stream.readinto(row.data)
    return block
