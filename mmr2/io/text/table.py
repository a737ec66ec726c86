"""Typed tables: each column becomes numbers or text."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import TypeGuard

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Floats, Ints
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.text.cells import FORMULA_ERRORS, blank_missing, matches, not_a_number, quoted, strings, to_mask
from mmr2.io.text.columns import Columns, as_frame, columns_of_frame, columns_of_text, is_path, unique_names
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile, existing_file, is_parquet
from mmr2.io.types import FilePath, Source, TableSource
from mmr2.notes import Note, about, warning
from mmr2.wording import counted

SENTINELS = (-9999, -999, -99, -9)
_TRUTH = "^(?i:true|false)$"


@dataclass(frozen=True)
class Table:
    """A table with no ID handling.

    Numeric columns of ``data`` are float64 with NaN for missing, and the others hold text. Without a header
    they are named V1, V2, ...
    """

    data: pd.DataFrame
    source: Source
    has_header: bool = True
    lines: Ints | None = None
    """The line of the file that each row came from."""
    problems: dict[str, str] = field(default_factory=dict)
    """Columns that look numeric but cannot be used, each with its error message. They are kept as text."""


def read_table(
    source: TableSource,
    *,
    options: ReadOptions = DETECT,
    header: bool | None = None,
    text_columns: Collection[str | int] = (),
    sentinels: bool = True,
    what: str = "table",
) -> Table:
    """Read any table.

    Parameters
    ----------
    source
        A path, DataFrame, Series or array. A DataFrame's index is not read.
    options
        Overrides for what is detected.
    header
        Whether the first row holds column names. The default is ``options.header``, or to detect it.
    text_columns
        Names (in any case) or positions of columns to keep as written, such as IDs. Absent ones are ignored.
    sentinels
        Whether -9, -99, -999 and -9999 are missing when far outside a column's other values.
    what
        What to call a source that is not a file, in messages.
    """
    columns = open_columns(source, options, options.header if header is None else header, what)
    indices = [j for j, name in enumerate(columns.names) if name or not is_blank(columns, j)]
    names = unique_names(columns, indices, "V")
    wanted = {item.lower() if isinstance(item, str) else item for item in text_columns}
    data, problems = {}, {}
    for j, name in zip(indices, names, strict=True):
        if j in wanted or name.lower() in wanted:
            data[name] = blank_missing(columns.text(j), replace(options, na_values=())).to_pandas()
            continue
        data[name], problem = typed_column(columns, j, name, sentinels=sentinels)
        if problem:
            problems[name] = problem
    return Table(pd.DataFrame(data), columns.source(), columns.has_header, columns.lines, problems)


def is_text_file(source: TableSource) -> TypeGuard[FilePath]:
    """Whether a source is read as text or a workbook; the others are in memory or in Parquet."""
    return is_path(source) and not is_parquet(source)


def frame_of(source: TableSource, what: str) -> tuple[pd.DataFrame, Source]:
    """The DataFrame behind a source that is no text file."""
    if not is_path(source):
        return as_frame(source, what)
    path = existing_file(source)
    try:
        frame = pd.read_parquet(path)
    except (OSError, ValueError) as error:
        raise TextFile(source, DETECT).error(None, f"the Parquet file is damaged ({error}).") from None
    return as_frame(frame, what)[0], Source(str(source), "Parquet", (path,))


def open_columns(source: TableSource, options: ReadOptions, header: bool | None, what: str) -> Columns:
    """Any source as untyped columns."""
    if is_text_file(source):
        return columns_of_text(Delimited(TextFile(source, options)), header)
    return columns_of_frame(*frame_of(source, what), options)


def is_blank(columns: Columns, index: int) -> bool:
    """Whether a column has nothing in it."""
    return not matches(columns.text(index), ".").any()


def typed_column(
    columns: Columns, index: int, name: str, *, sentinels: bool = True
) -> tuple[Floats | pd.Series, str | None]:
    """A column as numbers or else as text, and the error to give if it was meant to be numbers."""
    values, bad = columns.numbers(index)
    _note_failed_formulas(columns, index, name, np.flatnonzero(np.isnan(values) & ~bad))
    if not bad.any():
        return (_without_sentinels(values, columns, name) if sentinels else values), None
    cells = columns.text(index)
    if np.isnan(values).all() and matches(cells, _TRUTH)[bad].all():
        return np.where(bad, matches(cells, "^[tT]"), np.nan), None
    text = blank_missing(cells, columns.options).to_pandas()
    spelt_oddly = matches(cells, r"^[<>]?[+−-]?[0-9]+([.,][0-9]+)? ?%?$") & bad
    if np.isfinite(values).sum() + spelt_oddly.sum() < (bad & ~spelt_oddly).sum():
        return text, None
    row = int(bad.argmax())
    others = f" The column has {counted(int(bad.sum()) - 1, 'more such cell')}." if bad.sum() > 1 else ""
    place, cell = f"{columns.where(row)}, column {quoted(name)}", cells[row].as_py()
    if columns.text_is_missing and not spelt_oddly.any():
        note = warning(
            f"{quoted(cell)} was read as missing, as TASSEL reads text.{others}",
            "Correct any that is a measurement.",
        )
        columns.notes.append(about(columns.origin.name, note, named_as=place))
        return _without_sentinels(values, columns, name), None
    return text, f"{place}: {not_a_number(cell)}{others}"


def _note_failed_formulas(columns: Columns, index: int, name: str, missing: Ints) -> None:
    if not len(missing) or pa.types.is_floating((array := columns.arrays[index]).type):
        return
    if len(rows := missing[to_mask(pc.is_in(array.take(missing), strings(FORMULA_ERRORS)))]):
        text = f"{quoted(array[rows[0]].as_py())} is a failed formula, and was read as missing"
        place = f"{columns.where(rows[0])}, column {quoted(name)}"
        columns.notes.append(
            about(columns.origin.name, f"{text} ({counted(len(rows), 'such cell')}).", named_as=place)
        )


def _without_sentinels(values: Floats, columns: Columns, name: str) -> Floats:
    codes = [code for code in SENTINELS if str(code) not in columns.options.real_values]
    suspect = np.isin(values, codes)
    if not suspect.any():
        return values
    others = values[~suspect & ~np.isnan(values)]
    lowest, spread = (others.min(), _spread(others)) if len(others) else (0.0, 0.0)
    for code in codes:
        count = int((found := values == code).sum())
        what = f"{code} in column {quoted(name)} ({counted(count, 'cell')})"
        if count and not columns.has_own_codes and (lowest >= 0 or lowest - code > 2 * spread):
            values[found] = np.nan
            columns.note(
                Note(
                    f"{what} is far below the other values and was read as missing.",
                    f"If it is a measurement, give --real-values={code}.",
                )
            )
        elif count and code < lowest:
            columns.note(
                warning(f"{what} was read as a number.", f"If it means missing, give --na-values={code}.")
            )
    return values


def _spread(values: Floats) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        return float(values.std())
