"""Where a run's finished tables wait: in memory while they are small, and after that on disk."""

import threading
import weakref
from collections import deque
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mmr2.arrays import Ints
from mmr2.compute.memory import TABLES_IN_MEMORY_BYTES
from mmr2.compute.shelf import Shelf, Shelved, roomy_folder
from mmr2.io.types import MARKER_COLUMNS
from mmr2.notes import Note, in_order
from mmr2.scanning.result import Digest, Scan, digest

AnyScan = TypeVar("AnyScan", bound=Scan)

_RESULT_BYTES = 40
_COPY_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3


class ScanStore:
    """For about ``scans`` scans of ``marker_table``. Temporary files may go beside the ``results``."""

    def __init__(self, marker_table: pd.DataFrame, scans: int = 1, results: Path | None = None) -> None:
        self._markers = _Markers(marker_table[list(MARKER_COLUMNS)].copy(deep=not _COPY_ON_WRITE))
        self._scans, self._results = scans, results
        self._kept: weakref.WeakSet[Scan] = weakref.WeakSet()
        self._room, self._loaded = TABLES_IN_MEMORY_BYTES, _Loaded()
        self._shelf: Shelf | None = None

    def described(self, rows: Ints) -> pd.DataFrame:
        """The columns that name and place these markers."""
        return self._markers.at(rows)

    def shelf_for(self, responses: int, markers: int) -> Shelf | None:
        """For the blocks of one pass, unless they are few enough for memory."""
        if responses == 1 or (needed := responses * markers * _RESULT_BYTES) <= TABLES_IN_MEMORY_BYTES:
            return None
        return Shelf(roomy_folder(needed, self._results, "scan fewer traits at a time"))

    def keep(self, scan: AnyScan) -> AnyScan:
        """Take a scan that has its whole table. Use the one returned, which --keep-p has cut if it is given.

        The table's marker columns must be those of the marker table at ``marker_rows``.
        """
        if scan in self._kept:
            return scan
        if scan.options.keep_p is not None and scan._whole is None:
            scan = _cut(scan, scan.options.keep_p)
        size = _bytes(scan.table)
        if size <= self._room or self._scans == 1:
            self._room -= size
        else:
            if self._shelf is None:
                needed = size * max(1, self._scans - len(self._kept)) * 0.6
                remedy = "keep fewer rows of each scan with --keep-p"
                self._shelf = Shelf(roomy_folder(needed, self._results, remedy))
            scan = scan._reading_from(_StoredTable(scan, self._shelf, self._markers, self._loaded))
        self._kept.add(scan)
        return scan


def _cut(scan: AnyScan, below: float) -> AnyScan:
    """Hits stay whatever ``below`` is, so that loci and the report are those of the whole scan."""
    p_values = scan.table["p_value"].to_numpy()
    wanted, hit = p_values < below, p_values <= scan.thresholds.hit
    notes = scan.notes
    if (hit & ~wanted).any():
        text = f"Hits are always kept, so the table has rows above --keep-p {below:g}."
        notes = in_order([*notes, Note(text, subject=scan.trait)])
    rows = np.flatnonzero(wanted | hit)
    return replace(
        scan,
        table=scan.table.take(rows).reset_index(drop=True),
        marker_rows=scan.marker_rows[rows],
        notes=notes,
        _whole=digest(scan),
    )


def _bytes(table: pd.DataFrame) -> int:
    return 8 * int(table.size)


class _Markers:
    """Neighbouring scans mostly have the same markers, so the last are kept."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table.reset_index(drop=True)
        self._last: tuple[Ints, pd.DataFrame] = np.arange(len(table)), self._table

    def at(self, rows: Ints) -> pd.DataFrame:
        last = self._last
        if not np.array_equal(rows, last[0]):
            self._last = last = rows, self._table.take(rows).reset_index(drop=True)
        return last[1].copy(deep=not _COPY_ON_WRITE)


@dataclass(frozen=True, slots=True)
class _Column:
    """Stored without loss, in as few bytes as is quick to find."""

    values: Shelved
    dtype: Any
    labels: Any = None
    """What ``values`` index, in a column that does not hold plain numbers."""

    @classmethod
    def of(cls, column: pd.Series, shelf: Shelf) -> "_Column":
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            return cls(shelf.put(_narrowed(column.to_numpy())), column.dtype)
        codes, labels = column.array.factorize(use_na_sentinel=False)
        return cls(shelf.put(_narrowed(codes)), column.dtype, labels)

    def read(self) -> pd.Series:
        values = self.values.read()
        cells = values.astype(self.dtype, copy=False) if self.labels is None else self.labels.take(values)
        return pd.Series(cells, dtype=self.dtype, copy=False)


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind == "i" and len(values) and values.min() >= 0:
        return values.astype(np.min_scalar_type(values.max()))
    with np.errstate(over="ignore"):
        for some in (values[:16], values) if values.dtype == float else ():
            if not (((single := some.astype(np.float32)) == some) | np.isnan(single)).all():
                return values
    return single if values.dtype == float else values


class _StoredTable:
    """A ``TableSource``. Once read, a table stays in memory while it is recent, held by anyone, or edited."""

    def __init__(self, scan: Scan, shelf: Shelf, markers: _Markers, loaded: "_Loaded") -> None:
        table = scan.table
        self._markers, self._loaded, self._digest = markers, loaded, digest(scan)
        self._names, self._count, self.bytes = table.columns, len(table), _bytes(table)
        self._index = None if table.index.equals(pd.RangeIndex(len(table))) else table.index
        self._rows = shelf.put(_narrowed(scan.marker_rows.to_numpy()))
        self._columns = {
            name: _Column.of(column, shelf) for name, column in table.items() if name not in MARKER_COLUMNS
        }
        self._table: pd.DataFrame | None = None
        self._as_read: pd.DataFrame | None = None

    @property
    def marker_rows(self) -> pd.Index:
        return pd.Index(self._rows.read().astype(np.int64), copy=False)

    @property
    def table(self) -> pd.DataFrame:
        with self._loaded.lock:
            if self._table is None:
                self._loaded.make_room_for(self)
                self._table = self._read()
                self._as_read = self._table.copy(deep=not _COPY_ON_WRITE)
            return self._table

    @property
    def unread(self) -> tuple[Digest, int] | None:
        return (self._digest, self._count) if self._table is None else None

    def copy_of_table(self) -> pd.DataFrame:
        return self._read() if (table := self._table) is None else table

    def release(self) -> bool:
        """Let the table go unless it was edited. False while someone else holds it, and may yet edit it."""
        if self._table is None:
            return True
        held, contents = weakref.ref(self._table), self._table.copy(deep=False)
        self._table = None
        if (table := held()) is not None:
            self._table = table
            return False
        if not _same(contents, self._as_read):
            self._table = contents
        self._as_read = None
        return True

    def _read(self) -> pd.DataFrame:
        columns = dict(self._markers.at(self._rows.read()).items())
        columns |= {name: column.read() for name, column in self._columns.items()}
        table = pd.DataFrame({name: columns[name] for name in self._names}, copy=False)
        return table if self._index is None else table.set_axis(self._index)


def _same(table: pd.DataFrame, other: pd.DataFrame) -> bool:
    labels = [(each.attrs, each.index.names, each.columns.names) for each in (table, other)]
    return labels[0] == labels[1] and bool(table.equals(other))


class _Loaded:
    """The tables that have been read, oldest first."""

    def __init__(self) -> None:
        self.lock, self._bytes = threading.Lock(), 0
        self._queue: deque[tuple[weakref.ref[_StoredTable], int]] = deque()

    def make_room_for(self, new: _StoredTable) -> None:
        """The last one read stays, for work that alternates between two. Only a few are tried each time."""
        for _ in range(min(3, len(self._queue) - 1)):
            if self._bytes + new.bytes <= TABLES_IN_MEMORY_BYTES:
                break
            reference, size = oldest = self._queue.popleft()
            if (stored := reference()) is None or stored.release():
                self._bytes -= size
            else:
                self._queue.insert(len(self._queue) - 1, oldest)
        self._queue.append((weakref.ref(new), new.bytes))
        self._bytes += new.bytes
