"""Tests and intervals under two real maize kinships. Prints the figures of docs/kinships.md."""

import numpy as np
import pandas as pd
import pytest

import mmr2

pytestmark = pytest.mark.slow
TRAITS = 300


def study_of(shared, variances, shape=lambda u: u):
    """Traits with these shares of variance from the SPAGeDi and the marker kinship, and no marker effect."""
    folder, rng = shared / "data/maize_kinships", np.random.default_rng(1)
    files = {"spagedi": folder / "k_spagedi_psd.tsv.gz", "markers": folder / "k_markers.tsv.gz"}
    kinships = mmr2.load_study(pheno=folder / "traits.tsv", kinship=files).kinships
    ids, v = kinships["markers"].index, (1 - sum(variances)) * np.eye(276)
    for variance, kinship in zip(variances, kinships.values(), strict=True):
        values = kinship.to_numpy()
        v += variance * values * 275 / (np.trace(values) - values.sum() / 276)
    pheno = pd.DataFrame(shape(np.linalg.cholesky(v) @ rng.normal(size=(276, TRAITS))), ids).add_prefix("y")
    return mmr2.load_study(pheno=pheno, kinship=kinships, geno=shared / "data/maize/mdp_genotype.hmp.txt")


def at_most(level, count=TRAITS):
    return level + 2.5 * np.sqrt(level * (1 - level) / count)


SHAPES = {
    "normal": lambda u: u,
    "log-normal": np.exp,
    "15% cases": lambda u: 1.0 * (u > np.quantile(u, 0.85, axis=0)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_false_hits(shared, shape):
    scans = mmr2.analyze(study_of(shared, (0.25, 0.25), SHAPES[shape]), compare=False).scans
    share, p = (
        np.mean([len(scan.hits) > 0 for scan in scans]),
        np.concatenate([scan.table["p_value"] for scan in scans]),
    )
    print(f"{shape}: false hits {share:.3f}; rate over 1e-3 {np.mean(p < 1e-3) / 1e-3:.2f}")
    assert len(scans) == TRAITS
    assert share <= at_most(0.05)


@pytest.mark.parametrize("shape", ["normal", "log-normal"])
@pytest.mark.parametrize(
    ("variances", "smaller", "larger"), [((0, 0), "none", "K"), ((0, 0.5), "markers", "spagedi+markers")]
)
def test_variances_that_are_zero(shared, variances, smaller, larger, shape):
    tests = mmr2.compare(study_of(shared, variances, SHAPES[shape])).model_tests
    p = tests.query("smaller == @smaller and larger == @larger")["p_value"]
    print(f"{shape}, {larger} against {smaller}: rejected {np.mean(p < 0.05):.3f}")
    assert len(p) == TRAITS
    assert np.mean(p < 0.05) <= (at_most(0.05) if shape == "normal" else 0.2)


def test_coverage_of_h2(shared):
    rows = mmr2.compare(study_of(shared, (0.25, 0.25))).models.query("model == 'K'")
    covered = ((rows["h2_reml_lower"] <= 0.5) & (rows["h2_reml_upper"] >= 0.5)).mean()
    print(f"coverage of h2_reml under K: {covered:.3f}")
    assert covered >= 0.9
