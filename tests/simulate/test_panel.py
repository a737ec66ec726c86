import numpy as np
import pandas as pd
import pytest

from mmr2.errors import InputError
from mmr2.simulate.panel import simulate_panel


@pytest.fixture(scope="module")
def panel():
    return simulate_panel(individuals=1200, markers=1500, missing=0, seed=3)


def explained(y, x):
    design = np.column_stack([np.ones(len(y)), x])
    return 1 - np.var(y - design @ np.linalg.lstsq(design, y)[0]) / np.var(y)


def test_the_seed_decides_the_panel():
    first, again, other = (simulate_panel(individuals=30, markers=60, seed=seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first.geno, again.geno)
    pd.testing.assert_frame_equal(first.pheno, again.pheno)
    assert not first.geno.equals(other.geno)


@pytest.mark.parametrize(
    ("kind", "shape", "chromosomes"), [("maize", (280, 3000), 10), ("arabidopsis", (96, 5000), 5)]
)
def test_kinds_are_inbred_with_missing_calls(kind, shape, chromosomes):
    panel = simulate_panel(kind=kind, missing=0.05)
    assert panel.geno.shape == shape
    assert panel.map["chrom"].nunique() == chromosomes
    assert set(np.unique(panel.geno.fillna(0))) == {0, 2}
    assert panel.geno.isna().to_numpy().mean() == pytest.approx(0.05, abs=0.003)
    assert np.allclose(panel.q.sum(axis=1), 1, atol=1e-3)
    assert (panel.map["effect_allele"] != panel.map["other_allele"]).all()


def test_regression_recovers_the_stated_qtl_effects(panel):
    for trait, truth in panel.qtl.groupby("trait"):
        design = np.column_stack([panel.geno[truth["marker"]], panel.q])
        estimates = np.linalg.lstsq(design, panel.pheno[trait])[0][: len(truth)]
        assert estimates == pytest.approx(truth["beta"].to_numpy(), abs=0.12 * panel.pheno[trait].std())


def test_traits_differ_in_how_much_structure_matters(panel):
    flowering, height, grain = (explained(panel.pheno[trait], panel.q) for trait in panel.pheno)
    assert flowering > grain > height


def test_neighbouring_markers_are_linked(panel):
    r2 = np.corrcoef(panel.geno.loc[:, panel.geno.std() > 0].to_numpy().T) ** 2
    assert np.diagonal(r2, 1).mean() > 10 * np.diagonal(r2, 300).mean()


def test_kinship_is_identity_in_state_and_shows_families(panel):
    calls, kinship = panel.geno.to_numpy(), panel.kinship.to_numpy()
    assert kinship[0] == pytest.approx(2 * (calls == calls[0]).mean(axis=1), abs=1e-4)
    family = panel.q.groupby(list(panel.q)).ngroup().to_numpy()
    siblings = (family[:, None] == family) & ~np.eye(len(family), dtype=bool)
    assert kinship[siblings].mean() > np.median(kinship) + 0.3


def test_a_trait_without_heritability_ignores_ancestry():
    panel = simulate_panel(individuals=500, markers=100, h2=0, qtl=0, missing=0)
    assert panel.qtl.empty
    assert explained(panel.pheno["sim_flowering"], panel.q) < 0.03


@pytest.mark.parametrize(
    "option",
    [{"kind": "rice"}, {"individuals": 2}, {"markers": 0}, {"h2": 1.5}, {"missing": 1}, {"seed": -1}],
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        simulate_panel(**option)
