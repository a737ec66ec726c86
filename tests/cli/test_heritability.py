import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import mmr2
from mmr2.cli import main
from mmr2.heritability import estimate_heritability
from mmr2.simulate import simulate_case_control

SIMULATE = "simulate --kind case-control --individuals 150 --markers 600 --sex-risk-ratio 2 --out cc"
ESTIMATE = "heritability --geno cc/genotypes.bed --prevalence 0.01"
PUBLISHED = "heritability --published 0.3 --se 0.03 --prevalence 0.001"


def run(line, status=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def read(name):
    return pd.read_csv(name, sep="\t")


@pytest.fixture(autouse=True)
def simulated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(SIMULATE)


@pytest.mark.parametrize("pheno", ["", "--pheno cc/traits.tsv"])
def test_simulated_files_give_what_the_library_gives(pheno):
    run(f"{ESTIMATE} {pheno} --covariates cc/covariates.tsv --no-report")
    made = simulate_case_control(individuals=150, markers=600, sex_risk_ratio=2)
    study = mmr2.load_study(pheno=made.pheno, geno=made.geno, covariates=made.covariates)
    table = read("results/heritability.tsv")
    assert list(table.columns[:7]) == ["trait", "method", "h2", "se", "lower", "upper", "flag"]
    np.testing.assert_allclose(
        table["h2"], estimate_heritability(study, prevalence=0.01).table["h2"], rtol=1e-8
    )
    assert read("results/samples.tsv")["included"].all()
    assert "--overwrite" in run(ESTIMATE, status=2)


def test_report_and_records_with_a_failed_trait(tmp_path):
    traits, odd = read("cc/traits.tsv"), "<b>$x_$"
    traits[odd] = traits["status"].map({0: "control", 1: "case"}).where(traits.index > 0)
    traits.assign(height=traits.index).to_csv("traits.csv", index=False)
    output = run(
        f"{ESTIMATE} --pheno traits.csv --trait {odd} --trait status --trait height --hwe 0.01", status=1
    )
    assert "Failed: 'height'" in output
    page = (tmp_path / "results/report.html").read_text()
    assert odd not in page
    assert "&lt;b&gt;$x_$: the heritability of liability is" in page
    assert "Hardy-Weinberg proportions in controls (χ² test, p &lt; 0.01)" in page
    assert len(list(tmp_path.glob("results/figures/*.png"))) == 4
    assert read("results/samples.tsv").loc[0, ["included", "reason"]].tolist() == [True, f"{odd}: no status"]
    assert len(read("results/structure_test.tsv")) == 6
    record = json.loads((tmp_path / "results/run.json").read_text())
    assert record["options"]["hwe"] == 0.01
    assert record["marker_counts"]["by_trait"]["status"]["hardy_weinberg"] > 0


def test_published_estimate_needs_no_data():
    assert "0.526" in run(f"{PUBLISHED} --case-fraction 0.451")
    assert read("results/heritability.tsv")["method"].tolist() == ["lmm", "lmm_corrected"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (PUBLISHED, "--case-fraction"),
        (f"{PUBLISHED} --case-fraction 0.4 --geno cc/genotypes.bed", "--geno does not go with --published"),
        (f"{ESTIMATE} --case-fraction 0.4", "--case-fraction goes only with --published"),
        ("heritability --pheno cc/traits.tsv --prevalence 0.1", "--geno or --kinship"),
        ("heritability --geno cc/genotypes.bed", "--prevalence"),
        ("simulate --prevalence 0.1", "only with --kind case-control"),
        ("simulate --kind case-control --qtl 2", "--qtl does not go"),
    ],
)
def test_misuse_is_refused(line, message):
    assert message in run(line, status=2)
