"""With few individuals every probe is used, so the engines should agree closely."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import frames, polygenic_trait


def both(function, inputs, **options):
    return (function(mmr2.load_study(**inputs, engine=each), **options) for each in ("iterative", "exact"))


def assert_alike(ours, exact, tolerance, skip=()):
    """Further columns go last. P-values are compared in log10."""
    assert list(ours)[: exact.shape[1]] == list(exact) and len(ours) == len(exact)
    for name in exact.columns.difference(skip):
        if exact[name].dtype.kind != "f":
            assert ours[name].astype(str).tolist() == exact[name].astype(str).tolist(), name
        elif name.endswith(("p_value", "p_lrt", "p_score")):
            np.testing.assert_allclose(np.log10(ours[name] / exact[name]).dropna(), 0, atol=0.1, err_msg=name)
            assert ours[name].isna().equals(exact[name].isna()), name
        else:
            np.testing.assert_allclose(ours[name], exact[name], tolerance, tolerance, err_msg=name)


def assert_same_scan(ours, exact):
    assert (ours.steps, ours.family, ours.marker_counts) == (exact.steps, exact.family, exact.marker_counts)
    strong = exact.table["p_value"] < 3e-4
    assert strong.any() and ours.table["solved"][strong].all()
    assert_alike(ours.table[strong], exact.table[strong], 0.03, skip=["h2", "flag"])
    logs = np.log10(ours.table["p_value"] / exact.table["p_value"])
    assert logs.abs().max() < 0.25 and abs(logs.mean()) < 0.01
    assert ours.table["p_value"].isna().equals(exact.table["p_value"].isna())
    np.testing.assert_allclose(ours.table["r2_lr"], exact.table["r2_lr"], atol=0.005)


@pytest.mark.parametrize("messy", [False, True])
def test_a_whole_analysis(panel, messy):
    dosages, y = panel
    rng, inputs = (
        np.random.default_rng(0),
        frames(dosages, y=y, group=np.array(list("abc"))[np.arange(200) % 3]),
    )
    inputs["q_column"] = "group"
    if messy:  # a large mean, gaps, weights, a covariate, and records in another order
        pheno = inputs["pheno"].assign(y=y + 1e5, w=rng.uniform(0.5, 2, 200), age=rng.normal(size=200))
        pheno.loc[pheno.index[::9], "y"] = np.nan
        inputs |= {
            "pheno": pheno.sample(frac=1, random_state=0),
            "weights": "w",
            "covariate": "age",
            "pcs": "auto",
        }
    ours, exact = both(mmr2.analyze, inputs, trait="y", explain=["m1", "m2", "m7"])
    for name in ("models", "overlap", "model_tests", "coefficients"):
        assert_alike(getattr(ours.comparison, name), getattr(exact.comparison, name), 3e-3)
    assert len(ours.comparison.models) == 5
    assert ours.comparison.choice.recommended == exact.comparison.choice.recommended
    assert_same_scan(*ours.scans, *exact.scans)
    assert len(exact.explanation.loci) >= 2
    for name in ("loci", "marker_r2", "joint_r2"):
        assert_alike(getattr(ours.explanation, name), getattr(exact.explanation, name), 3e-3)


SHAPES = {
    "skewed": lambda y: np.exp(y / y.std()),
    "counts": lambda y: np.random.default_rng(0).poisson(np.exp((y - y.mean()) / y.std() * 1.2 - 0.5)),
    "cases": lambda y: y > np.quantile(y, 0.6),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_traits_that_are_not_normal(panel, shape):
    ours, exact = both(mmr2.scan, frames(panel[0], y=SHAPES[shape](panel[1]).astype(float)), model="K")
    assert len(exact.steps) > 1
    assert_same_scan(ours, exact)
    assert ours.tau == pytest.approx(exact.tau, abs=0.02)


def test_a_group_without_cases_is_penalised_alike(panel):
    group = np.arange(200) % 3
    y = (SHAPES["cases"](panel[1]) & (group > 0)).astype(float)
    inputs = frames(panel[0], y=y, group=np.array(list("abc"))[group]) | {"q_column": "group"}
    ours, exact = both(mmr2.scan, inputs, trait="y")
    assert "penalty" in ours.steps and ours.steps == exact.steps
    assert np.log10(ours.table["p_value"] / exact.table["p_value"]).abs().max() < 0.15


@pytest.mark.parametrize(
    "options", [{"loco": True}, {"condition": "m7"}, {"model": "P", "loco": True}, {"model": "none"}], ids=str
)
def test_options_of_the_scan(panel, options):
    ours, exact = both(mmr2.scan, frames(panel[0], y=panel[1]), **options)
    assert_same_scan(ours, exact)


@pytest.mark.parametrize("h2", [0, 0.9, 1])
def test_the_ends_of_heritability(panel, h2):
    dosages = np.nan_to_num(panel[0], nan=1)[:, :150]
    y = polygenic_trait(np.random.default_rng(2), dosages, h2)
    ours, exact = both(mmr2.compare, frames(dosages, y=y))
    np.testing.assert_allclose(ours.models["h2"], exact.models["h2"], atol=0.006)
    assert ours.models["flag"].tolist() == exact.models["flag"].tolist()
    assert any("highest that the iterative engine tries" in note for note in ours.notes) == (h2 == 1)


def test_levels_with_their_own_individuals_and_a_line_entered_twice(panel):
    dosages, y = panel[0].copy(), panel[1].copy()
    dosages[10:14], y[10:14] = dosages[:4], y[:4]
    inputs = frames(dosages, y=y, site=np.where(np.arange(200) < 120, "a", "b")) | {"by": "site"}
    ours, exact = both(mmr2.compare, inputs)
    assert ours.models["n"].unique().tolist() == [116, 80]
    # In the second level h² is at its upper bound, which differs between the engines.
    assert_alike(ours.models[:3], exact.models[:3], 3e-3)
    np.testing.assert_allclose(ours.models["r2_lr"], exact.models["r2_lr"], atol=0.005)


def test_prediction(panel):
    dosages, y = panel
    inputs = frames(dosages, y=y)
    inputs["pheno"] = inputs["pheno"].iloc[40:]
    ours, exact = both(mmr2.predict, inputs, folds=2)
    assert_alike(ours.predictions, exact.predictions, 3e-3, skip=["pev", "reliability"])
    for name in ("ability", "variances", "fold_fits"):
        assert_alike(getattr(ours, name), getattr(exact, name), 3e-3)
    errors = ours.predictions["reliability"] - exact.predictions["reliability"]
    scores = (errors / ours.predictions["reliability_mc_se"]).dropna()
    assert len(scores) == 400 and abs(scores.mean()) < 0.3 and 0.8 < scores.std() < 1.2
    # From 512 simulated traits, each has an error of up to 9%.
    np.testing.assert_allclose(ours.predictions["pev"], exact.predictions["pev"], rtol=0.35)
    pd.testing.assert_frame_equal(ours.marker_effects["y", "K"], exact.marker_effects["y", "K"], atol=1e-4)
