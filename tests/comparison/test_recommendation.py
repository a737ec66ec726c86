import numpy as np
import pytest

import mmr2
from mmr2.comparison.rule import recommend
from tests.support import frames, polygenic_trait, random_dosages

BIC = {"none": 130.0, "Q": 100.0, "K": 104.0, "Q+K": 105.0}


@pytest.mark.parametrize(
    ("inflation", "markers", "model", "words"),
    [
        ([3, 1.05, 1, 1], 5000, "Q", "lowest BIC (by 4.0), and its tests are not inflated"),
        ([3, 1.3, 1.02, 1], 5000, "K", "Q has a lower BIC but leaves λGC at 1.30"),
        ([3, 1.3, 1.02, 1], 200, "Q", "not inflated"),
        ([3, 1.5, 1.4, 1.2], 5000, "Q+K", "every model leaves λGC above 1.10"),
        ([3, 1.5, 1.22, 1.2], 5000, "K", "lowest BIC of the least inflated models (λGC = 1.22)"),
        ([3, 3, 1, 1], 20, "Q", "only 20 markers"),
        ([], 0, "Q", "BIC alone, as it rained"),
    ],
)
def test_the_rule(inflation, markers, model, words):
    found, reason = recommend(BIC, dict(zip(BIC, inflation, strict=False)), markers, unmeasured="it rained")
    assert found == model
    assert words in reason


def test_a_near_tie_is_told():
    assert "K fits about as well" in recommend(BIC | {"K": 101}, {}, 0, unmeasured="")[1]


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(1)
    dosages = random_dosages(rng, 200, 600, groups=20)
    traits = {"genetic": polygenic_trait(rng, dosages, 0.9), "noise": rng.normal(size=200)}
    return mmr2.load_study(**frames(dosages, **traits))


def test_the_true_model_is_recommended_and_another_scan_is_pointed_out(study):
    analysis = mmr2.analyze(study)
    choice = analysis.comparison.choice
    assert choice.recommended == {"genetic": "K", "noise": "none"}
    assert "run under P+K; run it with --model K" in choice.advice("genetic", analysis.scan_models)
    assert "--model" not in choice.advice("genetic", ["P", "K"])
    assert "not the model recommended for 'noise'" in choice.tally(["K"])


def test_inflation_equals_that_of_full_scans(study):
    analysis = mmr2.analyze(study, trait="genetic", model=["none", "K", "P", "P+K"])
    table = analysis.comparison.choice.table
    assert list(table["inflation"]) == pytest.approx([scan.inflation for scan in analysis.scans], rel=1e-4)
    assert list(table["markers"]) == [len(scan.table) for scan in analysis.scans]


def test_the_sample_is_evenly_spaced(study):
    found = mmr2.compare(study, trait="genetic", inflation_markers=120).choice.calibrations["genetic"]["K"]
    names = [f"m{round(row)}" for row in np.linspace(0, 599, 120)]
    table = mmr2.scan(study, trait="genetic", model="K").table
    expected = np.sort(table["p_value"][table["marker"].isin(names)])
    assert found.markers == len(expected)
    assert found.p_values == pytest.approx(expected[found.ranks - 1], rel=1e-3)


def test_bic_alone_is_used_and_owned_up_to_without_marker_tests(study):
    for comparison in mmr2.compare(study), mmr2.analyze(study, inflation_markers=0).comparison:
        assert "BIC alone, as no markers were tested" in comparison.choice.advice("genetic")
        assert comparison.choice.table["inflation"].isna().all()
    bare = mmr2.load_study(pheno=study.phenotypes.values, kinship=study.kinship)
    assert "there are no genotypes" in mmr2.compare(bare, inflation_markers=10).choice.advice("genetic")
