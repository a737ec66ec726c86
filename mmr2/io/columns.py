"""A whole table as named columns that are not yet typed, from a file or from memory."""

import os
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.io.cells import (
    Cells,
    Numbers,
    detect_decimal,
    looks_like_text,
    looks_numeric,
    matches,
    parse_numbers,
    strings,
)
from mmr2.io.delimited import Delimited
from mmr2.io.names import names_samples
from mmr2.io.options import ReadOptions
from mmr2.io.types import Source

TableSource: TypeAlias = Any
"""A path, DataFrame, Series or array."""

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
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.arrays[0])

    def text(self, index: int) -> Cells:
        """A column as text."""
        array = self.arrays[index]
        return strings(map(as_text, array.to_pylist())) if pa.types.is_floating(array.type) else array

    def numbers(self, index: int) -> Numbers:
        """A column as numbers."""
        array = self.arrays[index]
        if not pa.types.is_floating(array.type):
            own = detect_decimal(array[:_DECIMAL_SAMPLE], default=self.decimal)
            return parse_numbers(array, own, self.options)
        values = np.array(array.to_numpy(zero_copy_only=False), dtype=np.float64)
        bad = np.isinf(values)
        codes = parse_numbers(strings(self.options.na_values), ".", ReadOptions()).values
        values[bad | np.isin(values, codes)] = np.nan
        return Numbers(values, bad)

    def where(self, row: int) -> str:
        """The source and the line or row, for a message."""
        place = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return f"{self.origin.name}, {place}"

    def note(self, sentence: str) -> None:
        """Keep a sentence for the user."""
        self.notes.append(f"{self.origin.name}: {sentence}")

    def source(self) -> Source:
        """Where the table came from, with the notes so far."""
        origin = self.origin
        return Source(origin.name, origin.format, origin.paths, (*origin.notes, *self.notes))


def is_path(source: object) -> bool:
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
        header = _has_header(table)
    if header:
        _check_row_names(table)
        columns = columns_below(table, table.below(table.head[0]), table.header())
    else:
        columns = columns_below(table, table.head[0].line, [""] * table.width())
    columns.has_header = header
    while len(columns.names) > 1 and not columns.names[0] and not matches(columns.arrays[0], ".").any():
        del columns.names[0], columns.arrays[0]  # a margin left in a spreadsheet
    return columns


def _check_row_names(table: Delimited) -> None:
    """A header one cell short is R's, unless its first name shows that the rows are too long."""
    header, body = table.head[0], table.head[1:]
    if not header.cells[0] or table.header()[0]:
        return
    ids_first = not all(row.cells[0].isdigit() for row in body)
    if (
        names_samples(header.cells[0])
        and ids_first
        and _mostly_numeric([c for r in body for c in r.cells[1:2]])
    ):
        problem = f"the rows have one cell more than the header on line {header.line}. "
        raise table.file.error(
            body[0].line, problem + "Name every column, and put quotes round decimal commas."
        )
    table.file.note("the header is one cell short, so the first column was read as R's row names.")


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


def _has_header(table: Delimited) -> bool:
    first, body = table.head[0].trimmed, [row.cells for row in table.head[1:]]
    if not body:
        return any(map(looks_like_text, first[1:] or first))
    corner = not first[0] and any(row[0] for row in body)
    if len(table.header()) > len(first) or corner or first[0] == table.file.options.id_column:
        return True
    below = [[row[j] for row in body if j < len(row)] for j in range(len(first))]
    if names_samples(first[0]) and first[0] not in below[0]:
        return True
    numeric = [j for j, cells in enumerate(below) if _mostly_numeric(cells)]
    if any(looks_like_text(first[j]) for j in numeric if j or len(numeric) == 1):
        return True
    if numeric:
        return _are_numbered_names([first[j] for j in numeric], [below[j] for j in numeric])
    # All text: a group label turns up again below, and a column name does not.
    return not any(cell in cells for cell, cells in zip(first, below, strict=True))


def _mostly_numeric(cells: list[str]) -> bool:
    return sum(map(looks_numeric, cells)) >= max(1, sum(map(looks_like_text, cells)))


def _are_numbered_names(first: list[str], below: list[list[str]]) -> bool:
    """Whether names such as 2019, 2020 or 0, 1, 2 stand above columns that are otherwise fractional."""
    if len(first) < 2 or not all(cell.isascii() and cell.isdigit() and len(cell) < 9 for cell in first):
        return False
    numbers = [int(cell) for cell in first]
    counting = numbers == list(range(numbers[0], numbers[0] + len(numbers))) and len(numbers) > 2
    years = len(set(numbers)) == len(numbers) and all(1900 <= number <= 2100 for number in numbers)
    cells = [cell for column in below for cell in column if looks_numeric(cell)]
    return (counting or years) and 2 * sum(cell.isdigit() for cell in cells) < len(cells)


def as_frame(source: TableSource, what: str) -> tuple[pd.DataFrame, Source]:
    """A DataFrame, Series or array as a DataFrame, and a phrase for it."""
    if isinstance(source, pd.DataFrame | pd.Series):
        frame, kind = pd.DataFrame(source), type(source).__name__
    else:
        try:
            frame, kind = pd.DataFrame(source if isinstance(source, dict) else np.asarray(source)), "array"
        except (ValueError, TypeError) as error:
            found = type(source).__name__
            raise InputError(f"The {what} is a {found} ({error}). Give a path, DataFrame or array.") from None
    if frame.empty:
        raise InputError(f"The {what} {kind} is empty: its shape is {frame.shape}.")
    return frame, Source(f"the {what} {kind}", kind)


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
