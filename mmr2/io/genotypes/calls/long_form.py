"""Calls that come one to a row, in any order, gathered into a matrix within the limits on memory."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Self

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io.genotypes import dosages
from mmr2.io.genotypes.calls.store import LetterStore
from mmr2.io.text.cells import Cells, quoted, strings
from mmr2.io.text.files import TextFile
from mmr2.io.types import Dosages
from mmr2.notes import warning
from mmr2.wording import counted, listed

_RECORD = np.dtype([("marker", "<i4"), ("sample", "<i4"), ("call", "i1")])
_STEP = 2**20
_MOST_CELLS_PER_ROW = 20


class LongCalls:
    """A sample whose rows come twice becomes two samples of one name."""

    def __init__(self, file: TextFile) -> None:
        self._file, self._files = file, ExitStack()
        self._records = self._files.enter_context(tempfile.SpooledTemporaryFile(dosages.MEMORY_BYTES))  # noqa: SIM115
        self.markers: dict[str, int] = {}
        self.samples: dict[str, int] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def add(self, markers: Cells, samples: Cells, calls: Ints) -> Ints:
        """Take some rows, and return their markers' numbers, which follow the order of first appearance."""
        if calls.dtype != np.int8:
            raise self._file.error(None, "the allele columns hold too many different values to be calls.")
        records = np.empty(len(calls), _RECORD)
        records["marker"], records["sample"] = (
            _numbered(markers, self.markers),
            _numbered(samples, self.samples),
        )
        records["call"] = calls
        with _room():
            self._records.write(records.tobytes())
        return records["marker"]

    def finish(self, store: LetterStore) -> tuple[Dosages, list[str]]:
        """The calls by marker and sample, and the samples' IDs. A call that has no row is missing."""
        count, names = len(self.markers), np.array(list(self.samples), object)
        rows = sum(np.bincount(records["sample"], minlength=len(names)) for records in self._read())
        self._check_whole(np.asarray(rows), names)
        copies = -(-np.asarray(rows) // count)
        ends = np.cumsum(copies)
        grid = self._grid(int(ends[-1]) * count)
        for records in self._read():
            self._place(grid, records, ends - copies, ends)
        absent = store.numbered(np.zeros((1, 1), int), strings(["NA"]), lambda *_: (None, ""))[0, 0]
        matrix = grid.reshape(-1, count)
        for start in range(0, count, step := max(1, _STEP // len(matrix))):
            block = np.ascontiguousarray(matrix[:, start : start + step].T)
            store.writer.append(np.where(block == 0, absent, (block - 1).astype(np.int8)))
        return store.writer.finish(), np.repeat(names, copies).tolist()

    def _read(self) -> Iterator[NDArray[Any]]:
        self._records.seek(0)
        while data := self._records.read(_STEP * _RECORD.itemsize):
            yield np.frombuffer(data, _RECORD)

    def _check_whole(self, rows: Ints, names: NDArray[Any]) -> None:
        count = len(self.markers)
        if len(names) * count > _MOST_CELLS_PER_ROW * rows.sum():
            raise self._file.error(
                None, "few samples share their markers. Check the columns of names and IDs."
            )
        if len(short := np.flatnonzero(rows % count)):
            text = f"{counted(len(short), 'sample')} lack rows for some of the {count:,} markers"
            remedy = "Unless rows were removed on purpose, copy the file again."
            self._file.note(warning(f"{text}, which were read as missing: {listed(names[short])}.", remedy))

    def _grid(self, size: int) -> NDArray[np.uint8]:
        if size <= dosages.MEMORY_BYTES:
            return np.zeros(size, np.uint8)
        with _room():
            stream = self._files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            for start in range(
                0, size, _STEP
            ):  # written out, since a full disk under a mapping kills the run
                stream.write(bytes(min(_STEP, size - start)))
            stream.flush()
            return np.memmap(stream, np.uint8, "r+", shape=size)

    def _place(self, grid: NDArray[np.uint8], records: NDArray[Any], starts: Ints, ends: Ints) -> None:
        """Put each call, plus one, in the first copy of its sample that lacks the marker."""
        copy = 0
        while len(records):
            if (full := (rows := starts[records["sample"]] + copy) >= ends[records["sample"]]).any():
                marker, sample, _ = records[full.argmax()]
                pair = f"{quoted(list(self.markers)[marker])} for {quoted(list(self.samples)[sample])}"
                raise self._file.error(None, f"there is more than one call of {pair}. Keep one.")
            cells = rows * len(self.markers) + records["marker"]
            free = np.zeros(len(cells), bool)
            free[np.unique(cells, return_index=True)[1]] = True
            free &= grid[cells] == 0
            grid[cells[free]] = records["call"][free].astype(np.uint8) + 1
            records, copy = records[~free], copy + 1


def _numbered(cells: Cells, numbers: dict[str, int]) -> Ints:
    encoded = pc.dictionary_encode(cells)
    found = [numbers.setdefault(name, len(numbers)) for name in encoded.dictionary.to_pylist()]
    return np.array(found).take(np.asarray(encoded.indices))


@contextmanager
def _room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"The calls could not be kept in {tempfile.gettempdir()}: {error.strerror}. "
            "Set TMPDIR to a folder with more room."
        ) from None
