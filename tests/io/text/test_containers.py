"""Workbooks and compressed files."""

import bz2
import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_traits
from mmr2.io.text.files import TextFile

ROWS = [["id", "y", "sown"], ["é", 1.5, datetime.date(2020, 3, 1)], [840003123456789, -2, None]]
TEXT = ["id\ty\tsown", "é\t1.5\t2020-03-01", "840003123456789\t-2\t"]
ODS_CELL = '<table:table-cell office:value-type="{}" {}><text:p>{}</text:p></table:table-cell>'
STRICT = {
    rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006": rb"purl.oclc.org/ooxml/\1",
}


def lines(path):
    file = TextFile(path, ReadOptions())
    return [line for _, line in file.lines()], file.notes


def xlsx(path, rows, changes=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            for old, new in (changes or {}).items():
                data = re.sub(old, new, data)
            archive.writestr(name, data)
    return path


def strict(path, rows):
    return xlsx(path, rows, STRICT)


def xls(path, rows):
    book, day = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet = book.add_sheet("one")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value, *[day] * isinstance(value, datetime.date))
    book.save(path)
    return path


def ods(path, rows):
    def cell(value):
        if value is None or str(value).startswith("<"):
            return value or "<table:table-cell/>"
        kind = {str: "string", datetime.date: "date"}.get(type(value), "float")
        stored = {"string": "", "date": f'office:date-value="{value}"', "float": f'office:value="{value}"'}[
            kind
        ]
        return ODS_CELL.format(kind, stored, value)

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="one">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


@pytest.mark.parametrize("writer", [xlsx, strict, xls, ods])
def test_each_kind_of_workbook_gives_the_same_text(tmp_path, writer):
    assert lines(writer(tmp_path / "book", ROWS)) == (TEXT, [])
    shifted = [[None], *([None, None, *row] for row in ROWS)]
    assert lines(writer(tmp_path / "book", shifted))[0] == ["", *(f"\t\t{line}" for line in TEXT)]


@pytest.mark.parametrize(
    "changes", [{}, STRICT, {rb"<v ?/>|<v></v>": b"<v>0</v>"}, {rb' r="[A-Z]*\d+"': b""}]
)
def test_formulas_without_values_are_named_and_errors_are_kept(tmp_path, changes):
    rows = [["id", "y"], ["a", "=1+1"], ["b", "#DIV/0!"], ["c", "=2*3"]]
    text, (note,) = lines(xlsx(tmp_path / "book", rows, changes))
    assert text == ["id\ty", "a\t", "b\t#DIV/0!", "c\t"]
    assert note.is_warning
    assert "'B2', 'B4'" in note


def test_saved_values_and_long_ids_are_read(tmp_path):
    rows = [["id", "y"], [77, "=1-1"], ["b", "=2*3"], ["c", "=A9"]]
    changes = {
        rb"<v>77<": b"<v>12345678901234567<",
        rb"1-1</f>.*?</c>": b"1-1</f><v>0</v></c>",
        rb"2\*3</f>.*?</c>": b"2*3</f><v>6</v></c>",
        rb"><f>A9</f>.*?</c>": b' t="str"><f>A9</f><v></v></c>',
    }
    assert lines(xlsx(tmp_path / "book", rows, changes)) == (
        ["id\ty", "12345678901234567\t0", "b\t6", "c\t"],
        [],
    )


def test_an_ods_shows_its_errors_and_padded_ids(tmp_path):
    error = ODS_CELL.format("float", 'office:value="0" table:number-columns-repeated="2"', "#DIV/0!")
    rows = [
        [
            ODS_CELL.format("float", 'office:value="7"', "007"),
            error,
            '<table:table-cell table:formula="of:=1+1"/>',
            3,
        ]
    ]
    text, (note,) = lines(ods(tmp_path / "book", rows))
    assert text == ["007\t#DIV/0!\t#DIV/0!\t\t3"]
    assert "'D1'" in note


@pytest.mark.parametrize("writer", [xlsx, xls, ods])
def test_a_damaged_workbook_is_read_or_refused(tmp_path, writer):
    path, rng, refused = writer(tmp_path / "book", ROWS), np.random.default_rng(0), 0
    whole = path.read_bytes()
    for _ in range(60):
        at = rng.integers(len(whole))
        path.write_bytes(whole[:at] + rng.bytes(1) + whole[at + rng.choice([1, 1, 2, len(whole)]) :])
        try:
            assert lines(path)[0]
        except InputError:
            refused += 1
    assert refused > 5


@pytest.mark.parametrize("level", range(1, 10))
def test_every_bzip2_level(write, level):
    assert read_traits(write(bz2.compress(b"id,y\na,1.5\n", level))).data["y"].to_dict() == {"a": 1.5}


def test_text_that_starts_as_bzip2_does(write):
    assert list(read_traits(write("BZh9,1.5\nBZh8,2.5\n")).data.index) == ["BZh9", "BZh8"]
