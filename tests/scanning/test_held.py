"""A held marker's missing calls must not make its neighbour a second signal."""

import numpy as np
import pytest

import mmr2
from tests.support import frames, random_dosages


def inputs(seed, noise=0.5):
    """m0 has the effect and lacks a sixth of its calls; m70, far off in the file, is in LD with it."""
    rng = np.random.default_rng(seed)
    dosages = random_dosages(rng, 180, 100)
    dosages[:, 0] = rng.binomial(2, 0.5, 180)
    dosages[:, 70] = np.where(rng.random(180) < 0.25, rng.binomial(2, 0.5, 180), dosages[:, 0])
    y = 2 * dosages[:, 0] + noise * rng.normal(size=180)
    dosages[: 30 * bool(noise), 0] = np.nan
    return frames(dosages, y=y)


@pytest.mark.parametrize("method", ["calibrated", "ml"])
@pytest.mark.parametrize("seed", range(3))
def test_the_neighbour_is_no_second_signal(seed, method):
    study = mmr2.load_study(**inputs(seed))
    for missing in ("mean", "drop"):
        scan = mmr2.scan(study, condition="m0", missing=missing, method=method)
        assert scan.table.set_index("marker").loc["m70", "p_value"] > 0.005
        assert any("no call in 30 individuals" in note for note in scan.notes)
    explained = mmr2.analyze(study, explain=["m0", "m70"], forward=3, method=method).explanation
    assert (
        explained.marker_r2.query("marker == 'm70' and source == 'given'")["conditional_p_value"].min()
        > 0.005
    )
    assert list(explained.forward.query("selected")["marker"][1:]) == ["m0"]


@pytest.mark.parametrize("loco", [False, True])
def test_dropping_equals_least_squares_among_those_with_a_call(loco):
    from statsmodels.api import OLS, add_constant

    given = inputs(0)
    scan = mmr2.scan(mmr2.load_study(**given), model="none", condition="m0", missing="drop", loco=loco)
    fit = OLS(given["pheno"]["y"], add_constant(given["geno"][["m0", "m70"]]), missing="drop").fit()
    row = scan.table.set_index("marker").loc["m70"]
    assert (row["n"], scan.n) == (150, 150)
    assert [row["beta"], row["p_value"]] == pytest.approx([fit.params["m70"], fit.pvalues["m70"]], rel=1e-3)


@pytest.mark.parametrize("classes", [2, 3])
def test_forward_selection_takes_a_perfect_marker(classes):
    given = inputs(0, noise=0)
    if classes == 2:
        given["geno"]["m0"] = given["pheno"]["y"] = 2.0 * (given["geno"]["m0"] > 0)
    analysis = mmr2.analyze(mmr2.load_study(**given), forward=3)
    last = analysis.explanation.forward.iloc[-1]
    assert list(last[["step", "marker", "r2_lr", "selected"]]) == [1, "m0", 1, True]
    assert analysis.scans[0].hits["marker"].iloc[0] == "m0"
