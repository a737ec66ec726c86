import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.support import run

DATA = Path(__file__).resolve().parents[2] / "data"
INPUTS = ("--pheno", DATA / "traits.tsv", "--geno", DATA / "genotypes.hmp.txt", "--trait", "sim_yield")
QTL = "sim_snp0281"


@pytest.mark.usefixtures("blank_figures")
def test_everything_reaches_the_tables_terminal_and_report(tmp_path):
    result = run(
        "analyze", *INPUTS, "--bootstrap", 50, "--forward", 3, "--explain", "sim_snp1486", "--out", tmp_path
    )
    assert result.exit_code == 0
    assert "sim_yield: Use K." in result.stdout and "--model K" in result.stdout
    assert "biased upward" in result.stdout
    names = ("model_tests", "intervals", "model_choice", "loci", "marker_r2", "joint_r2", "forward")
    tables = {name: pd.read_csv(tmp_path / f"{name}.tsv", sep="\t") for name in names}
    assert tables["loci"]["marker"][0] == tables["forward"]["marker"][1] == QTL
    assert set(tables["joint_r2"]["source"]) == {"leads", "forward", "given"}
    assert list(tables["model_choice"]["model"]) == ["none", "K", "P", "P+K"]
    page = (tmp_path / "report.html").read_text()
    for words in "Use K.", "biased upward", "50 parametric-bootstrap", "Self SG", "Segura V":
        assert words in page
    for figure in "qq_by_model.sim_yield", "intervals.sim_yield", "genotypes.sim_yield":
        assert (tmp_path / "figures" / f"{figure}.png").exists()
    options = json.loads((tmp_path / "run.json").read_text())["options"]
    assert (options["bootstrap"], options["inflation_markers"], options["forward"]) == (50, 5000, 3)


def test_compare_rests_on_bic_and_can_explain_markers(tmp_path):
    result = run("compare", *INPUTS, "--explain", QTL, "--no-report", "--out", tmp_path)
    assert "BIC alone" in result.stdout
    assert (tmp_path / "marker_r2.tsv").exists()
    assert not (tmp_path / "loci.tsv").exists()


@pytest.mark.parametrize(
    ("command", "written"), [(("scan", "--loci"), True), (("analyze", "--no-loci"), False)]
)
def test_loci_can_be_switched(tmp_path, command, written):
    assert run(*command, *INPUTS, "--no-report", "--out", tmp_path).exit_code == 0
    assert (tmp_path / "loci.tsv").exists() == written


def test_a_plain_scan_loads_none_of_this(tmp_path):
    script = (
        "import sys; from mmr2.cli import main\n"
        "try: main()\n"
        "finally: print([name for name in sys.modules if '.choice' in name or '.hits' in name])"
    )
    arguments = ["scan", *map(str, INPUTS), "--no-report", "--quiet", "--out", str(tmp_path)]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "[]"
