"""A worksheet as tab-separated text, so that every table format can also come from a spreadsheet."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.io.text.sheet_details import SheetDetails, cell_name, sheet_details
from mmr2.io.text.signatures import magic
from mmr2.notes import Note, warning
from mmr2.wording import counted, listed

_XLS, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_MAIN_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def is_workbook(path: Path) -> bool:
    """Whether a file is an .xlsx, .xlsm, .xlsb, .xls or .ods workbook."""
    if not (start := magic(path)).startswith(_ZIP):
        return start.startswith(_XLS)
    try:
        with zipfile.ZipFile(path) as archive:
            return not _MAIN_PARTS.isdisjoint(archive.namelist())
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


def sheet_as_text(path: Path, name: str, sheet: str | None, note: Callable[[str], None]) -> bytes:
    """One worksheet in UTF-8, with a line for each row so that line numbers are row numbers."""
    from python_calamine import load_workbook

    _check_size(path, name)
    try:
        # An open file, because calamine judges a path by its suffix.
        with path.open("rb") as stream, load_workbook(stream) as book:
            chosen = _choose(book, name, sheet, note)
        details = sheet_details(path, chosen.name) if magic(path).startswith(_ZIP) else SheetDetails()
        text = _render(chosen, details, name)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). It may be damaged, have a password, or have a "
            "stray cell far from the table. Save it as .xlsx without one, or as CSV."
        ) from error
    if details.unsaved:
        note(_unsaved_formulas(details))
    return text


def _unsaved_formulas(details: SheetDetails) -> Note:
    cells = listed(cell_name(*place) for place in details.unsaved)
    return warning(
        f"{counted(len(details.unsaved), 'formula')} had no saved value and counted as missing: {cells}.",
        "Open the workbook in Excel or LibreOffice, recalculate it and save it.",
    )


def _check_size(path: Path, name: str) -> None:
    size = path.stat().st_size
    if magic(path).startswith(_ZIP):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    if size > limits.MAX_WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {size / 2**20:,.0f} MB, and the limit for a workbook is "
            f"{limits.MAX_WORKBOOK_BYTES / 2**20:,.0f} MB. Save the sheet as CSV."
        )


def _choose(book: Any, name: str, wanted: str | None, note: Callable[[str], None]) -> Any:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted in [sheet.name for sheet in sheets]:
        return book.get_sheet_by_name(wanted)
    filled, chosen = [], None
    for title in (sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible):
        if any(map(any, _rows(sheet := book.get_sheet_by_name(title)))):
            filled.append(title)
            if chosen is None or (_holds_a_table(sheet) and not _holds_a_table(chosen)):
                chosen = sheet
    titles = ", ".join(map(repr, filled))
    if chosen is None:
        raise InputError(f"{name} is empty.")
    if wanted is not None and len(filled) > 1:
        raise InputError(f"{name} has no sheet {wanted!r}. Give --sheet one of {titles}.")
    if wanted is not None or len(filled) > 1:
        note(Note(f"read the sheet {chosen.name!r}. It has {titles};", "--sheet chooses."))
    return chosen


def _rows(sheet: Any) -> Iterator[list[Any]]:
    """The values from A1 on. calamine leaves out the empty columns on the left."""
    if sheet.start is not None:
        margin = [""] * sheet.start[1]
        yield from (margin + row for row in sheet.iter_rows())


def _holds_a_table(sheet: Any) -> bool:
    """Whether several of the first rows have numbers, as a sheet of notes does not."""
    return sum(any(isinstance(value, int | float) for value in row) for row in islice(_rows(sheet), 60)) > 2


def _render(sheet: Any, details: SheetDetails, name: str) -> bytes:
    rows, width = [], 1
    for number, row in enumerate(_rows(sheet)):
        cells = [_cell_text(value) for value in row]
        for column, shown in details.texts.get(number, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = shown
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


def _cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value if value.isprintable() else re.sub(r"[\t\r\n]+", " ", value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value)
