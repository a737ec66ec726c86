import json

import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import frames, random_dosages

IDS = ["007", "1e3", "TRUE", "=A1", "2020-01-01", *(f"{number:03}" for number in range(20, 55))]
TRAITS = ["1", "None", "=2+2"]


@pytest.fixture(scope="module")
def analysis():
    rng = np.random.default_rng(0)
    inputs = frames(random_dosages(rng, 40, 60), **{trait: rng.normal(size=40) for trait in TRAITS})
    names = [f"{number:04}" for number in range(60)]
    inputs = {
        "pheno": inputs["pheno"].set_axis(IDS),
        "geno": inputs["geno"].set_axis(IDS).set_axis(names, axis=1),
        "map": inputs["map"].assign(marker=names, chrom="0" + inputs["map"]["chrom"]),
    }
    return mmr2.analyze(mmr2.load_study(**inputs), inflation_markers=0)


@pytest.mark.parametrize("format", ["tsv", "parquet"])
def test_tables_come_back_as_they_went_in(analysis, tmp_path, format):
    results = mmr2.read_results(mmr2.write_results(analysis, tmp_path, report=False, format=format))
    assert (results.command, results.traits) == ("analyze", tuple(TRAITS))
    assert results.samples["id"].tolist() == analysis.study.samples["id"].tolist()
    assert results.scans["top_marker"].tolist() == analysis.scan_summary["top_marker"].tolist()
    pd.testing.assert_frame_equal(results.overlap, analysis.comparison.overlap, check_dtype=False)
    assert results.table("models", "None")["model"].tolist() == ["K", "P", "P+K"]
    for scan in analysis.scans:
        table = results.marker_table(scan.trait, scan.model)
        for name in ("marker", "chrom", "pos"):
            assert table[name].tolist() == scan.table[name].tolist()
        np.testing.assert_allclose(table["p_value"], scan.table["p_value"], rtol=1e-5)
    assert results.notes == analysis.notes
    assert results.table("forward") is None and "models" in dir(results)
    with pytest.raises(AttributeError, match="no table 'forward'"):
        _ = results.forward
    with pytest.raises(mmr2.InputError, match="no scan 'Q'"):
        results.marker_table("1", "Q")
    assert "=2+2" in results._repr_html_()


def test_the_name_na_is_not_a_gap(tmp_path):
    ids = ["NA", "id", 'a"b\tc', *IDS[:7]]
    geno = pd.DataFrame(random_dosages(np.random.default_rng(0), 10, 60), ids).add_prefix("m")
    made = mmr2.estimate_kinship(geno)
    table = mmr2.read_results(mmr2.write_results(made, tmp_path, report=False)).kinship
    assert table.iloc[:, 0].tolist() == list(table.columns[1:]) == ids
    np.testing.assert_allclose(table.iloc[:, 1:], made.kinship, rtol=1e-8)


@pytest.mark.parametrize(
    ("run", "name", "message"),
    [
        (None, "absent", "does not exist"),
        (None, ".", "has no run.json"),
        ("{}", "run.json", "is a file"),
        ("[1", ".", "is damaged"),
        ('{"a": 1}', ".", "mmr2 did not write it"),
        (json.dumps({"format_version": 2}), ".", "is in format 2"),
    ],
)
def test_what_is_not_a_result_is_refused(tmp_path, run, name, message):
    if run:
        (tmp_path / "run.json").write_text(run)
    with pytest.raises(mmr2.InputError, match=message):
        mmr2.read_results(tmp_path / name)
