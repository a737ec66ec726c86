"""Result tables as the sheets of a workbook, in which text stays text: SEPT1, 007 and =A1 alike."""

import csv
import math
import re
import sys
from collections.abc import Iterable, Sequence
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import xlsxwriter

MOST_ROWS = 20_000
"""Far below Excel's limit, and a few seconds of writing."""
_LONGEST_CELL = 32_767
# Columns of users' names, which stay text even if every one is a number.
_NAMES = re.compile(
    r"trait|(.+_)?(marker|chrom|allele|gene|name|id)|members|description|strand|carriers|(.+_)?lines"
)
_NEVER_MISSING = ("trait", "marker", "gene")
_P_VALUES = re.compile(r"(.+_)?[pq]_.+")
_NUMBER = re.compile(r"-?((0|[1-9][0-9]*)(\.[0-9]+)?(e[+-]?[0-9]+)?|inf)|NA")
# The apostrophe that keeps a cell of a .tsv from being run as a formula.
_GUARD = re.compile(r"^'(?=\s*[=@+-])")


def write_workbook(tables: Iterable[Path], stream: BinaryIO) -> None:
    """A sheet for each .tsv file."""
    # In memory, as xlsxwriter would hide a full disk behind an error of its own.
    with xlsxwriter.Workbook(content := BytesIO(), {"in_memory": True}) as book:
        styles = {
            "heading": book.add_format({"bold": True, "bottom": 1}),
            "text": book.add_format({"num_format": "@"}),
            "p": book.add_format({"num_format": "0.00E+00"}),
        }
        for path in tables:
            _fill(book.add_worksheet(path.stem), path, styles)
    stream.write(content.getbuffer())


def _fill(sheet: Any, path: Path, styles: dict[str, Any]) -> None:
    names, *rows = _read(path, MOST_ROWS + 2)
    if len(rows) > MOST_ROWS:
        del rows[MOST_ROWS:]
        notice = f"These are the first {MOST_ROWS:,} rows; {path.name} has them all."
        sheet.write_string(0, len(names) + 1, notice, styles["heading"])
        sheet.write_string(MOST_ROWS + 2, 0, notice, styles["heading"])
    for column, name in enumerate(names):
        cells = [row[column] for row in rows]
        is_number = not _NAMES.fullmatch(name) and all(map(_NUMBER.fullmatch, cells))
        style = styles["p"] if _P_VALUES.fullmatch(name) else None
        _write_text(sheet, 0, column, name, styles["heading"])
        for row, cell in enumerate(cells, start=1):
            if cell == "NA" and name not in _NEVER_MISSING:
                continue
            if is_number and _fits_excel(value := float(cell)):
                sheet.write_number(row, column, value, style)
            else:
                _write_text(sheet, row, column, _GUARD.sub("", cell), styles["text"])
        longest = 9 if is_number else max(map(len, cells), default=0)
        sheet.set_column(column, column, min(max(longest, len(name) + 2) + 2, 50))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(names) - 1)


def _read(path: Path, most: int) -> list[Sequence[str]]:
    """The cells as they were written, which a reader that guesses at types would lose."""
    limit = csv.field_size_limit(2**31 - 1)
    try:
        with path.open(encoding="utf-8", newline="") as stream:
            return list(islice(csv.reader(stream, delimiter="\t"), most))
    finally:
        csv.field_size_limit(limit)


def _fits_excel(value: float) -> bool:
    """Excel has no infinity, and would show a p-value below the smallest normal number as 0."""
    return value == 0 or sys.float_info.min <= abs(value) < math.inf


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    # Excel counts in UTF-16.
    if len(text) > _LONGEST_CELL // 2 and len(units := text.encode("utf-16-le")) > 2 * _LONGEST_CELL:
        ending = " … (cut short; the .tsv file has it all)"
        text = units[: 2 * (_LONGEST_CELL - len(ending))].decode("utf-16-le", "ignore") + ending
    if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would take it for its own markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
