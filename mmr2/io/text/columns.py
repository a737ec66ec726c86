"""A whole table as named columns that are not yet typed, from a file or from memory."""

import os
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.io.options import ReadOptions
from mmr2.io.text.cells import Cells, Numbers, detect_decimal, matches, parse_numbers, strings
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.header import check_header, has_header
from mmr2.io.types import FilePath, Source, TableSource
from mmr2.notes import Note, about

_DECIMAL_SAMPLE = 5000


@dataclass
class Columns:
    """``arrays`` are pyarrow strings, or floats where a DataFrame had them. An unnamed column has ""."""

    names: list[str]
    arrays: list[Any]
    origin: Source
    options: ReadOptions
    has_header: bool = True
    lines: Ints | None = None
    decimal: str | None = "."
    has_own_codes: bool = False
    """Whether the format has its own missing codes, so that a far-out -999 is only pointed out."""
    text_is_missing: bool = False
    notes: list[Note] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.arrays[0])

    def text(self, index: int) -> Cells:
        """A column as text."""
        array = self.arrays[index]
        return strings(map(as_text, array.to_pylist())) if pa.types.is_floating(array.type) else array

    def numbers(self, index: int, *, coded: bool = True) -> Numbers:
        """A column as numbers. Unless ``coded``, the user's missing codes stay numbers."""
        array, options = self.arrays[index], self.options if coded else replace(self.options, na_values=())
        if not pa.types.is_floating(array.type):
            own = detect_decimal(array[:_DECIMAL_SAMPLE], default=self.decimal)
            return parse_numbers(array, own, options)
        values = np.array(array.to_numpy(zero_copy_only=False), dtype=np.float64)
        bad = np.isinf(values)
        codes = parse_numbers(strings(options.na_values), ".", ReadOptions()).values
        values[bad | np.isin(values, codes)] = np.nan
        return Numbers(values, bad)

    def where(self, row: int) -> str:
        """The source and the line or row, for a message."""
        place = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return f"{self.origin.name}, {place}"

    def note(self, sentence: str) -> None:
        """Keep a sentence for the user."""
        self.notes.append(about(self.origin.name, sentence))

    def source(self) -> Source:
        """Where the table came from, with the notes so far."""
        origin = self.origin
        return Source(origin.name, origin.format, origin.paths, (*origin.notes, *self.notes))


def is_path(source: object) -> TypeGuard[FilePath]:
    """Whether a source names a file."""
    return isinstance(source, str | os.PathLike)


def as_text(value: object) -> str:
    """A value from a DataFrame as an ID or label: 7.0 is "7", and missing is ""."""
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value).strip()


def columns_of_text(table: Delimited, header: bool | None) -> Columns:
    """Read a text table, deciding whether it has a header if ``header`` is None."""
    table.note_titles()
    if header is None:
        header = has_header(table)
    if header:
        check_header(table)
        columns = columns_below(table, table.below(table.head[0]), table.header())
    else:
        columns = columns_below(table, table.head[0].line, [""] * table.width())
    columns.has_header = header
    while len(columns.names) > 1 and not columns.names[0] and not matches(columns.arrays[0], ".").any():
        del columns.names[0], columns.arrays[0]  # a margin left in a spreadsheet
    return columns


def columns_below(table: Delimited, start: int, names: list[str]) -> Columns:
    """Read the rows from line ``start`` on under the given names."""
    file, blocks, size = table.file, [], 0
    for block in table.blocks(start, len(names)):
        blocks.append(block)
        if (size := size + block.cells.nbytes - 7 * len(block.cells)) > limits.MAX_TABLE_BYTES:
            limit = limits.MAX_TABLE_BYTES // 2**20
            raise file.error(None, f"the table is over the limit of {limit:,} MB. Keep the columns you need.")
    if not blocks or not names:
        raise file.error(start - 1, "there are column names but no rows below them.")
    arrays = [pa.concat_arrays([block.column(j) for block in blocks]) for j in range(len(names))]
    sample = pa.concat_arrays([array[:_DECIMAL_SAMPLE] for array in arrays])
    decimal = detect_decimal(sample, default=table.decimal)
    lines = np.concatenate([block.lines for block in blocks])
    return Columns(names, arrays, file.source(table.format), file.options, lines=lines, decimal=decimal)


def as_frame(source: TableSource, what: str) -> tuple[pd.DataFrame, Source]:
    """A DataFrame, Series or array as a DataFrame, and a phrase for it."""
    if isinstance(source, pd.DataFrame | pd.Series):
        frame, kind = pd.DataFrame(source), type(source).__name__
    else:
        try:
            frame, kind = pd.DataFrame(source if isinstance(source, dict) else _unmasked(source)), "array"
        except (ValueError, TypeError) as error:
            found = type(source).__name__
            raise InputError(f"The {what} is a {found} ({error}). Give a path, DataFrame or array.") from None
    if frame.empty:
        raise InputError(f"The {what} {kind} is empty: its shape is {frame.shape}.")
    return frame, Source(f"the {what} {kind}", kind)


def _unmasked(source: Any) -> Any:
    """An array, with NaN or None where a masked one has its mask."""
    if not np.ma.is_masked(source):
        return np.asarray(source)
    return np.where(np.ma.getmaskarray(source), np.nan if source.dtype.kind in "fiub" else None, source.data)


def has_labels(index: pd.Index) -> bool:
    """Whether an index holds names, not pandas' default numbering."""
    return not isinstance(index, pd.RangeIndex) or index.name is not None


def columns_of_frame(frame: pd.DataFrame, origin: Source, options: ReadOptions) -> Columns:
    """The columns of a DataFrame, without its index."""
    named = has_labels(frame.columns) and list(frame.columns) != [0]
    names = [as_text(name) if named else "" for name in frame.columns]
    arrays = [_array(frame.iloc[:, j]) for j in range(frame.shape[1])]
    return Columns(names, arrays, origin, options, has_header=named)


def _array(column: pd.Series) -> Any:
    if column.dtype.kind in "fb":
        return pa.array(column.to_numpy(dtype=np.float64, na_value=np.nan))
    if column.dtype.kind in "iu":
        return pa.array(column).cast(pa.large_string()).fill_null("")  # long IDs do not fit a float
    return strings(map(as_text, column))


def unique_names(columns: Columns, indices: list[int], prefix: str) -> list[str]:
    """The names of some columns, numbering those that have none. A repeated name is an error."""
    names = [columns.names[j] or f"{prefix}{number}" for number, j in enumerate(indices, 1)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        places = " and ".join(str(j + 1) for j, n in zip(indices, names, strict=True) if n == repeated[0])
        raise InputError(
            f"{columns.origin.name}: columns {places} are both named {repeated[0]!r}. "
            "Give each column its own name, or use --no-header if the first row is data."
        )
    return names
