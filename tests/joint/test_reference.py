"""Two traits of the mice that have both, against GEMMA and a dense calculation."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.io import read_genotypes


@pytest.fixture(scope="module")
def analysis(shared, mouse_bed):
    read = read_genotypes(mouse_bed)
    related = read.markers["marker"].isin(pd.read_csv(shared / "data/mouse/kinship_markers.txt").iloc[:, 0])
    centred = read.dosages.read(0, len(read.markers))[related].astype(float)
    centred -= centred.mean(axis=1, keepdims=True)
    kinship = pd.DataFrame(centred.T @ centred / len(centred), read.samples, read.samples)
    fam = pd.read_csv(mouse_bed.with_suffix(".fam"), sep=r"\s+", header=None, index_col=1)
    pheno = fam[[5, 10]].set_axis(["1", "2"], axis=1).rename_axis("id").dropna()
    study = mmr2.load_study(pheno=pheno, geno=mouse_bed, kinship=kinship, maf=0.01, pcs=0)
    return mmr2.analyze(study, joint=True, model="K")


def test_covariances(shared, analysis):
    expected = pd.read_csv(shared / "reference/two_traits_mouse_null.tsv", sep="\t", index_col=0)
    found = analysis.comparison
    for columns, name, tolerance in (
        (["genetic", "residual"], "dense", 1e-5),
        (["genetic_se", "residual_se"], "se_gemma", 0.04),
    ):
        np.testing.assert_allclose(
            found.covariances[columns].to_numpy().T.ravel(), expected[name][:6], tolerance
        )
    assert found.correlations["genetic"][0] == pytest.approx(
        expected["dense"]["genetic_correlation"], abs=1e-5
    )
    # The dense value has log|X′V⁻¹X| for a column of ones, whose length is √n.
    assert found.models["loglik_reml"][0] == pytest.approx(
        expected["dense"]["loglik_reml"] + np.log(1197), abs=1e-5
    )


@pytest.mark.parametrize("file", ["two_traits_mouse_scan.tsv", "two_traits_mouse_scan_chr17.tsv"])
def test_p_values(shared, analysis, file):
    expected = pd.read_csv(shared / "reference" / file, sep="\t", index_col="rs")
    found = analysis.scans[0].table.set_index("marker").loc[expected.index]
    assert found["refitted"][expected["p_dense"] < 1e-3].all()
    dense = expected["p_dense"].where(found["refitted"], expected["p_dense_null_variances"])
    for column in ("p_value", "p_wald"):
        np.testing.assert_allclose(np.log10(found[column]), np.log10(dense), atol=0.01, rtol=0)
    for trait in "12":
        assert (
            (found[f"beta_{trait}"] - expected[f"beta_{trait}_dense"]) / found[f"se_{trait}"]
        ).abs().max() < 0.1
