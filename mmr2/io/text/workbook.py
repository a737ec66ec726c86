"""A worksheet as tab-separated text, so that every table format can also come from Excel."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.notes import Note


def is_workbook(path: Path) -> bool:
    """Whether a zip archive is an .xlsx workbook."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


def sheet_as_text(path: Path, name: str, sheet: str | None, note: Callable[[str], None]) -> bytes:
    """One worksheet in UTF-8, with a line for each row so that line numbers are row numbers."""
    import openpyxl

    _check_size(path, name)
    try:
        # An open file, because openpyxl judges a path by its suffix.
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            return _render(_choose(book.worksheets, name, sheet, note), name)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip layers raise
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again, or as CSV.") from error


def _check_size(path: Path, name: str) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > limits.MAX_WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {size / 2**20:,.0f} MB, and the limit for a workbook is "
            f"{limits.MAX_WORKBOOK_BYTES / 2**20:,.0f} MB. Save the sheet as CSV."
        )


def _choose(sheets: list[Any], name: str, wanted: str | None, note: Callable[[str], None]) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # the stored ones are often wrong, which would cut the table short
        if sheet.title == wanted:
            return sheet
    filled = [s for s in sheets if s.sheet_state == "visible" and any(any(row) for row in s.values)]
    titles = ", ".join(repr(sheet.title) for sheet in filled)
    if not filled:
        raise InputError(f"{name} is empty.")
    if wanted is not None and len(filled) > 1:
        raise InputError(f"{name} has no sheet {wanted!r}. Give --sheet one of {titles}.")
    chosen = next(filter(_holds_a_table, filled), filled[0])
    if wanted is not None or len(filled) > 1:
        note(Note(f"read the sheet {chosen.title!r}. It has {titles};", "--sheet chooses."))
    return chosen


def _holds_a_table(sheet: Any) -> bool:
    """Whether several of the first rows have numbers, as a sheet of notes does not."""
    rows = sheet.iter_rows(max_row=60, values_only=True)
    return sum(any(isinstance(value, int | float) for value in row) for row in rows) > 2


def _render(sheet: Any, name: str) -> bytes:
    rows, width = [], 1
    for row in sheet.iter_rows():
        cells = [_cell_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
        width = max(width, len(cells))
        if len(rows) * width > limits.MAX_WORKBOOK_BYTES:
            raise InputError(f"{name} spans {len(rows):,} rows and {width:,} columns. Save the table as CSV.")
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) if row else [] for row in rows)
    return text.getvalue().encode()


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # the ID that is shown as 007
    return re.sub(r"[\t\r\n]+", " ", str(value))
