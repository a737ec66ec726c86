import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from mmr2.cli import main

DATA = Path(__file__).resolve().parents[2] / "data"


def run(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def read(path):
    return pd.read_csv(path, sep="\t")


@pytest.fixture
def table(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(300, 3)), columns=["A", "<b>$x^$", "age"])
    frame["status"] = np.where(frame["A"] + 2 * rng.normal(size=300) > 0, "case", "control")
    frame.assign(sex=rng.integers(1, 3, 300)).to_csv(tmp_path / "table.csv", index=False)
    return tmp_path / "table.csv"


def test_score_writes_tables_figures_and_a_report(table, tmp_path):
    out = tmp_path / "out"
    command = ["score", "--table", table, "--outcome", "status", "--score", "A", "<b>$x^$", "--out", out]
    output = run(*command, "--covariates", "age", "--prevalence", 0.1, "--by", "sex", "--expected-share", 0.2)
    assert "'case' is the case" in output
    columns = (
        "score n r2 se lower upper p_value auc r2_cox_snell r2_nagelkerke r2_liability r2_probit r2_logit"
    )
    assert list(read(out / "scores.tsv"))[:14] == [*columns.split(), "r2_auc"]
    assert (
        " ".join(list(read(out / "differences.tsv"))[:7]) == "first second difference se lower upper p_value"
    )
    assert json.loads((out / "run.json").read_text())["case"] == "case"
    assert len(list(out.glob("figures/*.png"))) == 7
    assert "&lt;b&gt;$x^$" in (out / "report.html").read_text()
    assert "--overwrite" in run(*command, status=2)
    assert run(*command, "--overwrite", "--no-report", "--quiet") == ""
    assert not (out / "enrichment.tsv").exists()


def test_a_scan_table_serves_as_marker_weights(tmp_path):
    traits, geno = read(DATA / "traits.tsv"), ["--geno", DATA / "genotypes.hmp.txt", "--no-report"]
    traits[::2].to_csv(tmp_path / "train.tsv", sep="\t", index=False)
    traits[1::2].to_csv(tmp_path / "test.tsv", sep="\t", index=False)
    run("scan", *geno, "--pheno", tmp_path / "train.tsv", "--trait", "sim_height", "--out", tmp_path / "scan")
    weights = next(tmp_path.glob("scan/scan/*.tsv"))
    options = ["--pheno", tmp_path / "test.tsv", "--outcome", "sim_height", "--p-threshold", "0.01,0.1", "1"]
    run("score", *geno, *options, "--marker-weights", weights, "--out", tmp_path / "out")
    assert read(tmp_path / "out/scores.tsv")["score"].tolist() == ["p<=0.01", "p<=0.1", "p<=1"]
    assert read(tmp_path / "out/thresholds.tsv")["markers"][1] == (read(weights)["p_value"] <= 0.1).sum()
    assert (read(tmp_path / "out/samples.tsv")["reason"] == "not in pheno").sum() == 100


def test_risk_prints_and_writes(tmp_path):
    output = run("risk", "--prevalence", 0.1, "--r2", 0.5, "--cutoff", 0.2, "--top", 0.1, "--out", tmp_path)
    assert "0.87555" in output
    cutoffs = read(tmp_path / "cutoffs.tsv")
    assert (cutoffs["top_fraction"][0], cutoffs["risk"][1]) == pytest.approx((0.1, 0.2))
    assert len(list(tmp_path.glob("figures/*.pdf"))) == 4
    assert (tmp_path / "report.html").exists()


def test_risk_starts_from_an_auc_or_an_observed_r2():
    assert run("risk", "--prevalence", 0.1, "--auc", 0.875546).startswith(("0.5 ", "0.4999", "0.5000"))
    output = run("risk", "--prevalence", 0.05, "--r2-observed", 0.06, "--case-fraction", 0.5, "--se", 0.002)
    assert "0.052656" in output
    assert "0.0018155" in output
    assert "exactly one" in run("risk", "--prevalence", 0.1, status=2)
    assert "--prevalence is 0" in run("risk", "--prevalence", 0, "--r2", 0.1, status=2)
