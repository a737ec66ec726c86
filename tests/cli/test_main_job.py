import hashlib
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import centred_kinship, frames, polygenic_trait, random_dosages, run, write_plink


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 40, 100)
    inputs = frames(dosages, y=polygenic_trait(rng, dosages), z=rng.normal(size=40))
    inputs["pheno"].to_csv("traits.csv")
    ids = inputs["pheno"].index
    pd.DataFrame(centred_kinship(dosages), ids, ids).to_csv("k.csv")
    write_plink(tmp_path / "panel", dosages, inputs["pheno"]["y"])
    return tmp_path


SCAN = ("scan", "--pheno", "traits.csv", "--geno", "panel.bed", "--no-report")


def edit(name, change):
    change(pd.read_csv(name, index_col=0)).to_csv(name)


def test_the_main_job_on_maize(maize_files, tmp_path):
    files = [part for name, path in maize_files.items() for part in (f"--{name}", path)]
    result = run("analyze", *files, "--trait", "dpoll", "--out", tmp_path)
    assert result.exit_code == 0
    assert "42 IDs left out" in result.stderr and "0.414" in result.stdout
    assert len(pd.read_csv(tmp_path / "scan/dpoll.Q+K.tsv", sep="\t")) == 2523
    assert pd.read_csv(tmp_path / "samples.tsv", sep="\t")["included"].sum() == 262
    assert "dpoll" in (tmp_path / "report.html").read_text()
    record = json.loads((tmp_path / "run.json").read_text())
    assert record["format_version"] == 1 and record["options"]["maf"] == 0.05
    assert record["marker_counts"]["by_trait"]["dpoll"]["passed"] == 2523
    assert (
        record["inputs"]["q"]["files"][0]["sha256"]
        == hashlib.sha256(maize_files["q"].read_bytes()).hexdigest()
    )


def test_demo_needs_no_arguments(folder):
    result = run("demo", "--no-report")
    assert result.exit_code == 0 and "simulated" in result.stdout
    assert set(pd.read_csv("mmr2-demo/models.tsv", sep="\t")["model"]) == {"Q", "K", "P", "Q+K", "P+K"}


@pytest.mark.parametrize("format", ["tsv", "parquet"])
def test_the_fam_trait_and_both_table_formats(folder, format):
    result = run("scan", "--geno", "panel.bed", "--model", "k", "--no-report", "--quiet", "--format", format)
    assert (result.exit_code, result.output) == (0, "")
    [path] = (folder / "results/scan").iterdir()
    found = pd.read_parquet(path) if format == "parquet" else pd.read_csv(path, sep="\t")
    expected = mmr2.scan(mmr2.load_study(geno="panel.bed"), model="K").table
    assert list(found) == list(expected)
    numbers = expected.select_dtypes("float").columns
    np.testing.assert_allclose(found[numbers], expected[numbers], rtol=5e-6)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("traits.csv", lambda table: table.rename(index=lambda name: f"plot{name}z"), "No IDs in common"),
        ("traits.csv", lambda table: table * 0 + 3, "constant"),
        ("traits.csv", lambda table: table[:3], "Too few individuals"),
        ("k.csv", lambda table: table[:-1], "square"),
        ("k.csv", lambda table: table + np.triu(np.ones(table.shape), 1) * 0.3, "symmetric"),
    ],
)
def test_bad_input_exits_with_status_2(folder, name, change, message):
    edit(name, change)
    result = run("compare", "--pheno", "traits.csv", "--kinship", "k.csv")
    assert result.exit_code == 2 and message in result.stderr
    assert not (folder / "results").exists()


def test_one_failing_trait_does_not_stop_the_others(folder):
    edit("traits.csv", lambda table: table.assign(y=1.0))
    result = run("analyze", *SCAN[1:])
    assert result.exit_code == 1 and "Failed: 'y'" in result.stderr
    assert set(pd.read_csv("results/models.tsv", sep="\t")["trait"]) == {"z"}
    assert [path.name for path in (folder / "results/scan").iterdir()] == ["z.P+K.tsv"]


def test_overwrite_replaces_only_what_mmr2_wrote(folder):
    assert run(*SCAN).exit_code == 0
    (folder / "results/scan/mine.txt").write_text("notes")
    refused = run(*SCAN)
    assert refused.exit_code == 2 and "--overwrite" in refused.stderr
    assert run(*SCAN, "--overwrite", "--trait", "z").exit_code == 0
    assert {path.name for path in (folder / "results/scan").iterdir()} == {"z.P+K.tsv", "mine.txt"}

    (folder / "results/models.tsv").write_text("mine too")
    refused = run("analyze", *SCAN[1:], "--overwrite")
    assert refused.exit_code == 2 and "mmr2 did not write it" in refused.stderr
    assert (folder / "results/models.tsv").read_text() == "mine too"


def test_an_interrupted_overwrite_does_not_look_finished(folder, monkeypatch):
    assert run(*SCAN).exit_code == 0
    monkeypatch.setattr("mmr2.report.association.scan_files.unique_names", lambda names: sys.exit(9))
    assert run(*SCAN, "--overwrite", "--maf", "0.2").exit_code == 9
    assert not (folder / "results/run.json").exists()


def test_trait_names_stay_text_in_file_names_and_cells(folder):
    edit("traits.csv", lambda table: table.assign(Y=table["y"] ** 2).rename(columns={"z": "=1+1/../x"}))
    assert run(*SCAN).exit_code == 0
    listed = pd.read_csv("results/scans.tsv", sep="\t")
    assert listed["trait"].tolist() == ["y", "'=1+1/../x", "Y"]
    assert len({name.lower() for name in listed["file"]}) == 3
    assert {folder / "results" / name for name in listed["file"]} == set((folder / "results/scan").iterdir())


def test_a_job_too_large_for_memory_is_refused_with_the_estimate(folder, monkeypatch):
    monkeypatch.setattr("mmr2.compute.memory.available_bytes", lambda: 10**8)
    result = run(*SCAN)
    assert result.exit_code == 2 and "needs about 0.4 GB" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"numpy", "pandas"}),
        (SCAN, {"matplotlib", "statsmodels", "allel", "scipy.stats", "jinja2", "xlsxwriter", "rich"}),
    ],
)
def test_heavy_libraries_load_only_when_needed(folder, arguments, absent):
    code = f"from mmr2.cli import main; main({list(arguments)}, standalone_mode=False)"
    code += "; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "mmr2.cli" in loaded and not absent & set(loaded)
