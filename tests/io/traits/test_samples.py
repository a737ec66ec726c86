import bz2
import datetime
import gzip
import io
import lzma
import unicodedata
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from mmr2.errors import InputError
from mmr2.io import ReadOptions, limits, read_covariates, read_traits
from mmr2.io.text import files

CLEAN = """id,height,yield,site
007,151.5,1204.25,north
33-16,NA,980.5,south
1e5,140,1530,north
Löv 1,-3.5,NA,south
"""
TABS = CLEAN.replace(",", "\t")
EXPECTED = {"height": [151.5, np.nan, 140, -3.5], "yield": [1204.25, 980.5, 1530, np.nan]}


def each_line(edit, text=CLEAN):
    return "".join(edit(number, line) + "\n" for number, line in enumerate(text.splitlines()))


def quote(line, separator=","):
    return separator.join(f'"{cell}"' for cell in line.split(","))


def zipped(text):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("traits.csv", text)
    return buffer.getvalue()


SAVED = {
    "clean": CLEAN,
    "tabs": TABS,
    "bars": CLEAN.replace(",", "|"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": TABS.encode("utf-16"),
    "utf16 without mark": TABS.encode("utf-16-be"),
    "utf32": TABS.encode("utf-32"),
    "latin1": CLEAN.encode("latin-1"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": TABS.replace(".", ","),
    "grouped digits": TABS.replace("1204", "1,204").replace("1530", "1,530"),
    "grouped with points": TABS.replace(".", ",").replace("1204", "1.204").replace("1530", "1.530"),
    "title": "Field trial, 2019\n\n" + CLEAN,
    "padded title": "Field trial,,,\nsecond year,,,\n" + CLEAN,
    "group heading": "what,measured,measured,design\n" + CLEAN,
    "details": "Year,2019,,\nExported by,the office,,\n" + CLEAN,
    "comments": "# made by hand\n" + CLEAN + "# end\n",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "units": CLEAN.replace("site\n", "site\n,cm,kg,-\n"),
    "total": CLEAN + "Total,288,3714.75,\n",
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "trailing tabs": each_line(lambda i, line: line + "\t" * (i % 3), TABS),
    "margin": each_line(lambda _, line: "," + line),
    "padded": CLEAN.replace(",", " , "),
    "quoted": each_line(lambda _, line: quote(line)),
    "write.csv": each_line(lambda i, line: f'"{i or ""}",{quote(line)}'),
    "write.table": each_line(lambda i, line: (f'"{i}" ' if i else "") + quote(line, " ")),
    "ids as row names": TABS.removeprefix("id\t"),
    "excel text": CLEAN.replace("007", '="007"'),
    "unicode minus": CLEAN.replace("-3.5", "−3.5"),
    "other missing codes": CLEAN.replace("NA,9", ",9").replace("NA", "#N/A"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "zip": zipped(CLEAN),
}


def assert_clean(table):
    assert list(table.data.index) == ["007", "33-16", "1e5", "Löv 1"]
    assert list(table.data) == ["height", "yield", "site"]
    assert list(table.data["site"]) == ["north", "south"] * 2
    for name, values in EXPECTED.items():
        np.testing.assert_array_equal(table.data[name], values)
    assert not table.problems


@pytest.mark.parametrize("way", SAVED)
def test_a_table_saved_another_way_reads_the_same(write, way):
    assert_clean(read_traits(write(SAVED[way])))


@pytest.mark.parametrize("way", ["crlf", "cr", "utf16", "quoted", "empty rows"])
def test_chunk_boundaries_do_not_matter(write, monkeypatch, way):
    monkeypatch.setattr(files, "CHUNK_BYTES", 7)
    assert_clean(read_traits(write(SAVED[way])))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_text_cell_is_named_by_line_and_spoils_only_its_trait(write, end):
    table = read_traits(write(("\n\n" + CLEAN.replace("980.5", "dead")).replace("\n", end)))
    assert list(table.problems) == ["yield"]
    assert "line 5, column 'yield': 'dead'" in table.problems["yield"]
    assert not read_traits(
        write(CLEAN.replace("980.5", "dead")), options=ReadOptions(na_values="dead")
    ).problems


def test_a_text_cell_in_a_covariate_is_an_error(write):
    with pytest.raises(InputError, match=r"line 3.*'inf'"):
        read_covariates(write(CLEAN.replace("980.5", "inf")))


@pytest.mark.parametrize("code", ["-9", "-99", "-999", "-999.0"])
def test_a_far_out_code_is_missing_and_said_to_be(write, code):
    path = write(f"id,y\na,10\nb,{code}\nc,12\nd,11\n")
    table = read_traits(path)
    assert table.data["y"].isna().tolist() == [False, True, False, False]
    assert "--real-values" in table.source.notes[0]
    kept = read_traits(path, options=ReadOptions(real_values=(code.removesuffix(".0"),)))
    assert kept.data.loc["b", "y"] == float(code)


def test_minus_nine_among_its_like_is_a_number(write):
    table = read_traits(write("id,y\na,-12.5\nb,-9\nc,4\nd,11\n"))
    assert table.data.loc["b", "y"] == -9
    assert not table.source.notes


def test_a_doubtful_comma_needs_the_option(write):
    path = write("id\ty\na\t1,234\nb\t2,500\n")
    assert "--decimal" in read_traits(path).problems["y"]
    assert read_traits(path, options=ReadOptions(decimal=",")).data["y"].tolist() == [1.234, 2.5]
    assert read_traits(path, options=ReadOptions(decimal=".")).data["y"].tolist() == [1234, 2500]


def test_options_for_one_file_leave_another_alone(write):
    options = ReadOptions(separator="semicolon", decimal=",", encoding="cp1251", sheet="2019")
    assert_clean(read_traits(write(TABS), options=options))
    table = read_traits(write("id;y\nРожь;1,5\nb;2\n".encode("cp1251")), options=options)
    assert table.data["y"].to_dict() == {"Рожь": 1.5, "b": 2}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "x,1", "line 6: the row starting 'x' has 2 cells where 4"),
        (CLEAN.replace("980.5", "980,5"), "line 3: the row starting '33-16' has 5 cells"),
        (CLEAN.replace("33-16", '"33-16'), "line 3: a quote"),
        (CLEAN.replace("33-16", ""), "line 3: the ID is empty"),
        (gzip.compress(CLEAN.encode())[:-12], "truncated"),
        (CLEAN.encode().replace(b"north", b"\xff", 1) + "ä,1,2,ö\n".encode(), "line 2: a byte"),
        ("id,y\na,1,5\nb,2,25\n", "line 2: the rows have one cell more"),
        ("1.5 2.5\n1.5 2 3\n2.5 3 4\n", "line 1: the row starting '1.5' has 2 cells"),
        ("9,94\n9,81\n", "line 1: '9,94' could be one number or two"),
        ("id,y\n", "no rows"),
        ("\n \n", "is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx"),
        (b"id,y\na,\0\0\0", "line 2: found binary"),
    ],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_traits(write(content))


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_traits(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_traits(tmp_path)


@pytest.mark.parametrize(
    ("content", "ids", "columns"),
    [
        ("FID IID y\nf a 1.5\nf b 2\n", ["a", "b"], ["y"]),
        ("#FID\tIID\ty\nf\t1\t1.5\ng\t1\t2\n", ["f_1", "g_1"], ["y"]),
        ("#IID\ty\n01\t1.5\n02\t2\n", ["01", "02"], ["y"]),
        ("f a 1.5 3\nf b 2 4\n", ["a", "b"], ["trait1", "trait2"]),
        ("11 11 1.5\n12 12 2\n", ["11", "12"], ["trait1"]),
        ("a 1.5\nb 2\n", ["a", "b"], ["trait1"]),
        ("plot,Taxa,y\n1,a,1.5\n2,b,2\n", ["a", "b"], ["plot", "y"]),
        ("site,line,y\nn,a,1.5\nn,b,2\n", ["a", "b"], ["site", "y"]),
        ("tree,y\n101,1.5\n107,2\n", ["101", "107"], ["y"]),
        ("plant,2019,2020\na,1.5,2.5\nb,2.5,3\n", ["a", "b"], ["2019", "2020"]),
        ("id y\na 1,5\nb 2,25\n", ["a", "b"], ["y"]),
        ("1.5\nNA\n2\n", None, ["trait1"]),
        ("y\n1,5\n1,25\n", None, ["y"]),
        ("1,5\nNA\n1,25\n", None, ["trait1"]),
        ("0,9 0,1\n0,25 0,75\n", None, ["trait1", "trait2"]),
        ("101,5\n102,7\n", ["101", "102"], ["trait1"]),
        ("y\n1.5\n2\n", None, ["y"]),
        ("x y\n1.5 2\n2.5 3\n", None, ["x", "y"]),
        ("1 0\n1 1\n1 0\n", None, ["trait1", "trait2"]),
    ],
)
def test_ids_and_header_are_found(write, content, ids, columns):
    table = read_traits(write(content))
    assert (list(table.data.index) if table.has_ids else None) == ids
    assert list(table.data) == columns


def test_id_column_applies_where_it_exists(write):
    options = ReadOptions(id_column="code")
    assert list(read_traits(write("name,code,y\na,07,1\nb,08,2\n"), options=options).data.index) == [
        "07",
        "08",
    ]
    other = read_traits(write("name,y\na,1\nb,2\n"), options=options)
    assert list(other.data.index) == ["a", "b"]
    assert "no column 'code'" in other.source.notes[0]


def test_id_column_of_a_table_without_a_header(write):
    path = write("61 7 1.5\n58 9 2.5\n")
    assert list(read_traits(path).data.index) == ["61", "58"]
    assert list(read_traits(path, options=ReadOptions(id_column="2")).data.index) == ["7", "9"]
    assert not read_traits(path, options=ReadOptions(id_column="none")).has_ids


def test_a_declared_factor_may_mix_numbers_and_text(write):
    table = read_covariates(write("id,block\na,1\nb,01\nc,2b\n"), factors=["block"])
    assert table.data["block"].tolist() == ["1", "01", "2b"]


def test_identifier_columns_are_labels(write):
    table = read_traits(write("name,ecotype_id,plotID,malic_acid\na,1,2,3\nb,4,5,6\n"))
    assert table.roles == {"ecotype_id": "label", "plotID": "label"}


def test_tassel_missing_codes_follow_the_layout(write):
    trait = read_traits(write("# note\n<Trait>  y  z\na  -999  -5.5\nb  -2000  -99\nc 1 NaN\n"))
    np.testing.assert_array_equal(trait.data, [[np.nan, -5.5], [-2000, np.nan], [1, np.nan]])
    tagged = read_traits(
        write("<Phenotype>\nfactor\ttaxa\tdata\nrep\tTaxa\ty\n01\ta\t-999\n02\ta\t-2000\n1\tb\t.\n")
    )
    assert tagged.data["y"].tolist()[:2] == [-999, -2000]
    far_out = read_traits(write("<Phenotype>\ntaxa data\nTaxa y\na -999\nb 5\nc 6\n"))
    assert far_out.data["y"].tolist() == [-999, 5, 6]
    assert "--na-values=-999" in far_out.source.notes[0]
    text = read_traits(write("<Trait> y\na dead\nb 5\nc 6\n"))
    assert text.data["y"].count() == 2
    assert "line 2, column 'y': 'dead'" in text.source.notes[0]
    assert tagged.data["rep"].tolist() == ["01", "02", "1"]
    assert tagged.roles == {"rep": "factor", "y": "trait"}


def test_tassel_headers_become_part_of_trait_names(write):
    table = read_traits(write("<Trait> y y\n<Header name=env> e1 e2\na 1 2\nb 3 4\n"))
    assert table.data.to_dict("list") == {"y_e1": [1, 3], "y_e2": [2, 4]}


def test_maize_layouts_agree(shared):
    folder = shared / "data" / "maize"
    tassel, gapit = (read_traits(folder / name).data for name in ("mdp_traits.txt", "mdp_traits_gapit.txt"))
    pd.testing.assert_frame_equal(tassel.sort_index(), gapit.sort_index())


def test_frames_series_and_arrays():
    frame = pd.DataFrame({"line": [7, 9, 4], "y": [1.5, np.nan, 2.0]})
    for source in (frame, frame.set_index("line"), frame.set_index("line")["y"], frame.iloc[[0, 1, 2]]):
        table = read_traits(source)
        assert list(table.data.index) == ["7", "9", "4"]
        np.testing.assert_array_equal(table.data["y"], frame["y"])
    assert list(read_traits(frame.sort_values("line")).data.index) == ["4", "7", "9"]
    assert not read_traits(np.array([[1, 2], [3, 4]])).has_ids
    assert not read_traits(frame[["y"]]).has_ids


def test_parquet(tmp_path):
    pd.DataFrame({"id": ["007", "b"], "y": [1.5, 2]}).to_parquet(tmp_path / "t")
    assert read_traits(tmp_path / "t").data["y"].to_dict() == {"007": 1.5, "b": 2}


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the trial"])
    sheet = book.create_sheet("2019")
    for row in (["Trial"], [], ["id", "y"], [7, 1.5], [datetime.date(2020, 3, 1), 2], ["c", None], ["d", 4]):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    for row in (["id", "z"], ["a", "#DIV/0!"], ["b", 1]):
        (book["2020"] if "2020" in book else book.create_sheet("2020")).append(row)
    book.save(tmp_path / "book")
    return tmp_path / "book"


def test_workbooks(workbook):
    table = read_traits(workbook)
    assert list(table.data.index) == ["007", "2020-03-01", "c", "d"]
    np.testing.assert_array_equal(table.data["y"], [1.5, 2, np.nan, 4])
    assert "--sheet" in table.source.notes[0]
    failed = read_traits(workbook, options=ReadOptions(sheet="2020"))
    np.testing.assert_array_equal(failed.data["z"], [np.nan, 1])
    assert any("line 2, column 'z': '#DIV/0!'" in note for note in failed.source.notes)
    with pytest.raises(InputError, match="no sheet '2021'"):
        read_traits(workbook, options=ReadOptions(sheet="2021"))


def test_size_limits(write, workbook, monkeypatch):
    for name in ("MAX_WORKBOOK_BYTES", "MAX_LINE_BYTES", "MAX_TABLE_BYTES"):
        monkeypatch.setattr(limits, name, 50)
    with pytest.raises(InputError, match="unpacks to"):
        read_traits(workbook)
    with pytest.raises(InputError, match="a line is longer"):
        read_traits(write("x" * 100))
    with pytest.raises(InputError, match="over the limit"):
        read_traits(write(CLEAN))
