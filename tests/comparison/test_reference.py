"""Agreement with the reference tables, within the tolerances that their README states."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.models.statistics import STATISTICS


def assert_matches(models, path):
    expected = pd.read_csv(path, sep="\t").set_index(["trait", "model"])
    found = models.set_index(["trait", "model"]).loc[expected.index]
    assert found["n"].tolist() == expected["n"].tolist()
    np.testing.assert_allclose(found["loglik"], expected["loglik"], atol=1e-5, rtol=0)
    for name in ("h2", *STATISTICS):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-4, rtol=0, err_msg=name)
    for name in ("var_genetic", "var_residual"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-3, err_msg=name)


@pytest.fixture(scope="module")
def maize(maize_files):
    return mmr2.load_study(**maize_files)


@pytest.fixture(scope="module")
def maize_k_only(maize_files):
    return mmr2.compare(mmr2.load_study(pheno=maize_files["pheno"], kinship=maize_files["kinship"]))


def test_maize_kinship_only(maize_k_only, shared):
    assert_matches(maize_k_only.models, shared / "reference/maize_k_only.tsv")
    assert set(maize_k_only.skipped) == {"Q", "P", "Q+K", "P+K"}
    assert any("negative eigenvalues" in note for note in maize_k_only.notes)


def test_the_papers_kinship_model(maize_k_only):
    # Sun 2008, Tables 3.2, 3.7, 3.8, 3.9 and 3.11: flowering time, ear height, ear diameter.
    paper = {
        "r2_lr": [0.35, 0.21, 0.21],
        "rc_conditional": [0.94, 0.91, 0.96],
        "p_rand_sd": [0.86, 0.85, 0.86],
        "r2_xu": [0.78, 0.70, 0.79],
        "rho2": [0.88, 0.82, 0.89],
    }
    found = maize_k_only.models.set_index("trait").loc[["dpoll", "EarHT", "EarDia"]]
    for name, values in paper.items():
        np.testing.assert_allclose(found[name], values, atol=0.01, rtol=0)


def test_maize_models(maize, shared):
    comparison = mmr2.compare(maize)
    assert_matches(comparison.models, shared / "reference/maize_models.tsv")
    row = comparison.overlap.set_index(["trait", "structure"]).loc["dpoll", "Q"]
    assert row["shared"] == pytest.approx(0.338352944 + 0.343585463 - 0.414044027, abs=1e-4)
    assert row["structure_only"] + row["shared"] + row["kinship_only"] == pytest.approx(row["total"])
    falling = set(comparison.falls["statistic"])
    assert {"r2_w", "r2_xu", "rc_conditional"} <= falling
    assert "r2_lr" not in falling


def test_maize_scan(maize, shared):
    expected = pd.read_csv(shared / "reference/maize_scan_dpoll_QK.tsv", sep="\t")
    found = mmr2.scan(maize, trait="dpoll", model="Q+K", method="ml").table
    assert found["marker"].tolist() == expected["marker"].tolist()
    assert found["effect_allele"].tolist() == expected["effect_allele"].tolist()
    np.testing.assert_allclose(found["lrt"], expected["lrt"], atol=2e-3, rtol=0)
    for name in ("beta", "se"):
        assert ((found[name] - expected[name]).abs() / expected["se"]).max() < 1e-3
    for name in ("r2_lr", "r2_lr_gain", "h2"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-4, rtol=0)
    for name in ("p_lrt", "p_value"):
        np.testing.assert_allclose(np.log10(found[name]), np.log10(expected[name]), atol=1e-3, rtol=0)


def test_arabidopsis96_models(shared):
    folder, reference = shared / "data/arabidopsis96", shared / "reference/arabidopsis96_models.tsv"
    study = mmr2.load_study(pheno=folder / "phenotypes.tsv", geno=folder / "snps.tsv.gz", pcs=8)
    traits = pd.read_csv(reference, sep="\t")["trait"].unique()
    assert_matches(mmr2.compare(study, trait=traits).models, reference)


def test_arabidopsis199_replicates(shared):
    folder = shared / "data/arabidopsis199"
    study = mmr2.load_study(
        pheno=folder / "LD_replicates.tsv.gz",
        kinship=folder / "kinship.tsv.gz",
        replicates="records",
        line_effect=False,
    )
    assert_matches(mmr2.compare(study, trait="LD").models, shared / "reference/arabidopsis199_replicates.tsv")
