"""What calamine does not tell of an .xlsx or .ods sheet: errors, formulas without values, IDs as shown."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, iterparse

_SEARCHED_BYTES = 2**22
_LONG_NUMBER = re.compile("[0-9]{16,}")
_ODS_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:[0-9]+")


@dataclass
class SheetDetails:
    """Rows and columns count from 0."""

    texts: dict[int, dict[int, str]] = field(default_factory=dict)
    """By row and column, the text that takes the place of calamine's value."""
    unsaved: list[tuple[int, int]] = field(default_factory=list)
    """The formulas that were never calculated."""

    def show(self, row: int, column: int, text: str) -> None:
        self.texts.setdefault(row, {})[column] = text


def cell_name(row: int, column: int) -> str:
    """A1 for (0, 0)."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def sheet_details(path: Path, title: str) -> SheetDetails:
    """The details of one sheet of a zipped workbook. An .xlsb is not XML, and gives none."""
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return _of_xlsx(archive, title)
        return _of_ods(archive, title) if "content.xml" in archive.namelist() else SheetDetails()


def _local(name: str) -> str:
    """A name without its namespace, which differs in strict workbooks."""
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _mentions(archive: zipfile.ZipFile, part: str, pattern: bytes) -> bool:
    """A search of the bytes, which spares most sheets a second parsing."""
    with archive.open(part) as stream:
        data = b""
        while piece := stream.read(_SEARCHED_BYTES):
            if re.search(pattern, data := data[-64:] + piece):
                return True
    return False


def _of_xlsx(archive: zipfile.ZipFile, title: str) -> SheetDetails:
    book, details = fromstring(archive.read("xl/workbook.xml")), SheetDetails()
    part, widths = _sheet_part(archive, book, title), _padded_styles(archive)
    if not widths and not _mentions(archive, part, rb"""f[ />]|t=["']e["']|v>[0-9]{16}"""):
        return details
    zeros, calculated = [], False
    for row, column, cell in _xlsx_cells(archive, part):
        kind, value = cell.get("t", "n"), cell.findtext("{*}v") or ""
        if cell.find("{*}f") is not None:
            if not value and kind != "inlineStr" and (kind != "str" or cell.find("{*}v") is None):
                details.unsaved.append((row, column))
            elif value == "0":
                zeros.append((row, column))
            else:
                calculated = True
        if kind == "e" or (kind == "n" and _LONG_NUMBER.fullmatch(value)):
            details.show(row, column, value)
        elif kind == "n" and cell.get("s") in widths and (whole := re.fullmatch(r"([0-9]+)(\.0*)?", value)):
            details.show(row, column, whole[1].zfill(widths[cell.attrib["s"]]))
    # XlsxWriter stores 0 for every formula, and asks Excel to calculate them on opening.
    if not calculated and any(e.get("fullCalcOnLoad") in ("1", "true") for e in book.iterfind("{*}calcPr")):
        details.unsaved += zeros
        for row, column in zeros:
            details.show(row, column, "")
    return details


def _sheet_part(archive: zipfile.ZipFile, book: Element, title: str) -> str:
    sheet = next(s for s in book.iterfind("{*}sheets/{*}sheet") if s.get("name") == title)
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == _attributes(sheet)["id"])
    part = "xl/" + target.removeprefix("/").removeprefix("xl/")
    return next(name for name in archive.namelist() if name.lower() == part.lower())


def _padded_styles(archive: zipfile.ZipFile) -> dict[str, int]:
    """The number of digits of each style that shows 7 as 007."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    codes = {f.get("numFmtId"): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/{*}numFmt")}
    used = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index): len(code) for index, code in enumerate(used) if re.fullmatch("00+", code)}


def _xlsx_cells(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[int, int, Element]]:
    """Each cell's row and column. One that does not state them follows the one before it."""
    row = -1
    with archive.open(part) as stream:
        for _, element in iterparse(stream):
            if not element.tag.endswith("}row"):
                continue
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element.iterfind("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789").upper()
                column = reduce(lambda n, c: 26 * n + ord(c) - 64, letters, 0) - 1 if letters else column + 1
                yield row, column, cell
            element.clear()


def _of_ods(archive: zipfile.ZipFile, title: str) -> SheetDetails:
    details = SheetDetails()
    if not _mentions(archive, "content.xml", rb"formula=|p>(#|Err:|0[0-9])"):
        return details
    for row, column, cell in _ods_cells(archive, title):
        attributes, shown = _attributes(cell), "".join(cell.itertext()).strip()
        # An error may be stored as the number 0, and is then told only by what it shows.
        padded = re.fullmatch("0[0-9]+", shown) and attributes.get("value") == str(int(shown))
        if padded or _ODS_ERROR.fullmatch(shown):
            details.show(row, column, shown)
        elif "formula" in attributes and not len(cell) and not any(k.endswith("value") for k in attributes):
            details.unsaved.append((row, column))
    return details


def _ods_cells(archive: zipfile.ZipFile, title: str) -> Iterator[tuple[int, int, Element]]:
    """Each cell that has something in it. Like rows and cells are stored once, with a count."""
    row, chosen = 0, False
    with archive.open("content.xml") as stream:
        for event, element in iterparse(stream, ("start", "end")):
            if event == "start" and element.tag.endswith("}table"):
                row, chosen = 0, _attributes(element).get("name") == title
            elif event == "end" and element.tag.endswith("}table-row"):
                height = int(_attributes(element).get("number-rows-repeated", 1))
                for column, cell in _ods_row(element) if chosen else ():
                    yield from ((row + k, column, cell) for k in range(height))
                row += height
                element.clear()


def _ods_row(row: Element) -> Iterator[tuple[int, Element]]:
    column = 0
    for cell in row:
        attributes = _attributes(cell)
        width = int(attributes.get("number-columns-repeated", 1))
        if len(cell) or "formula" in attributes:
            yield from ((column + k, cell) for k in range(width))
        column += width
