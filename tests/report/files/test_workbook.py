import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from mmr2.report.association.companions import write_companions
from mmr2.report.files import workbook
from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.provenance import write_run
from mmr2.report.files.results import Results
from tests.support import random_dosages, run, write_plink


def through(tmp_path, **columns):
    folder = ResultFolder(tmp_path, kind="analysis", overwrite=False, expected=[])
    folder.write_table("genes.tsv", pd.DataFrame(columns))
    write_run(folder, command="scan", options={}, sources={}, notes=())
    write_companions(Results(tmp_path), folder)
    return CalamineWorkbook.from_path(tmp_path / "hits.xlsx").get_sheet_by_name("genes").to_python()


def test_text_stays_text(tmp_path):
    names = [
        "=1+1",
        "{=A1}",
        "@x",
        "-a",
        "'b",
        "SEPT1",
        "007",
        "1e5",
        "TRUE",
        "NA",
        "https://example.org",
        " a ",
    ]
    names += ["a\x01b", 'tab\t"and"\nline', "<r><t>x</t></r>", "<r>&</r>", "_x0041_", "é😀"]
    count = len(names)
    rows = through(tmp_path, gene=names, chrom=["1"] * count, code=["007"] * count, pos=range(count))
    assert rows[1:] == [[name, "1", "007", pos] for pos, name in enumerate(names)]
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "hits.xlsx").active.rows]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_numbers_stay_numbers_as_far_as_excel_has_them(tmp_path):
    rows = through(tmp_path, p_value=[0.5, 1e-300, 1e-310, np.nan, np.inf], n=1)
    assert [row[0] for row in rows[1:]] == [0.5, 1e-300, "1e-310", "", "inf"]
    assert openpyxl.load_workbook(tmp_path / "hits.xlsx").active["A3"].number_format == "0.00E+00"


def test_what_is_too_long_is_cut_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    rows = through(tmp_path, members=["m😀;" * 50_000, "b", "c"])
    assert len(rows[1][0].encode("utf-16-le")) <= 2 * 32_767 and "cut short" in rows[1][0]
    assert rows[2][0] == "b" and "first 2 rows; genes.tsv" in rows[-1][0]


def test_analyze_writes_the_hits_and_a_plain_scan_does_not(tmp_path):
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 60, 120)
    bed = write_plink(tmp_path / "g", dosages, dosages[:, 7] + rng.normal(size=60) / 3)
    arguments = "--geno", bed, "--no-report", "--out", (out := tmp_path / "out")
    assert run("analyze", *arguments).exit_code == 0
    sheets = pd.read_excel(out / "hits.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets)[:2] == ["hits", "loci"] and sheets["hits"]["marker"][0] == "m7"
    scans = pd.read_csv(out / "scans.tsv", sep="\t")
    assert len(sheets["hits"]) == scans["hits"][0]
    assert sheets["hits"]["p_value"][0] == pytest.approx(scans["top_p_value"][0], rel=1e-9, abs=0)
    assert run("scan", *arguments, "--overwrite").exit_code == 0
    assert list(out.glob("hits.*")) == []
