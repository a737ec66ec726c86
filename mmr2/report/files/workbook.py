"""Result tables as the sheets of a workbook, in which text stays text: SEPT1, 007 and =A1 alike."""

import math
import re
import sys
from collections.abc import Mapping
from io import BytesIO
from typing import Any, BinaryIO

import pandas as pd
import xlsxwriter

MOST_ROWS = 20_000
"""Far below Excel's limit, and a few seconds of writing."""
_LONGEST_CELL = 32_767
_P_VALUES = re.compile(r"(.+_)?[pq]_.+")


def write_workbook(tables: Mapping[str, pd.DataFrame], stream: BinaryIO) -> None:
    """A sheet for each table, by the stem of its .tsv file."""
    # In memory, as xlsxwriter would hide a full disk behind an error of its own.
    with xlsxwriter.Workbook(content := BytesIO(), {"in_memory": True}) as book:
        styles = {
            "heading": book.add_format({"bold": True, "bottom": 1}),
            "text": book.add_format({"num_format": "@"}),
            "p": book.add_format({"num_format": "0.00E+00"}),
        }
        for name, table in tables.items():
            _fill(book.add_worksheet(name), table, styles)
    stream.write(content.getbuffer())


def _fill(sheet: Any, table: pd.DataFrame, styles: dict[str, Any]) -> None:
    if len(table) > MOST_ROWS:
        table = table.head(MOST_ROWS)
        notice = f"These are the first {MOST_ROWS:,} rows; {sheet.name}.tsv has them all."
        sheet.write_string(0, table.shape[1] + 1, notice, styles["heading"])
        sheet.write_string(MOST_ROWS + 2, 0, notice, styles["heading"])
    for column, (name, values) in enumerate(table.items()):
        is_number = pd.api.types.is_any_real_numeric_dtype(values)
        style, cells = styles["p"] if _P_VALUES.fullmatch(name) else None, values.dropna()
        _write_text(sheet, 0, column, name, styles["heading"])
        for row, cell in cells.items():
            if is_number and _fits_excel(cell):
                sheet.write_number(row + 1, column, cell, style)
            else:
                _write_text(sheet, row + 1, column, str(cell), styles["text"])
        longest = 9 if is_number else max((len(str(cell)) for cell in cells), default=0)
        sheet.set_column(column, column, min(max(longest, len(name) + 2) + 2, 50))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)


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
