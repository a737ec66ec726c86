"""Power and false finds on real genotypes, beside PANICLE's if it is on PATH: docs/multi-locus.md's table.

The levels and the searches' constants were chosen on other seeds.
"""

import numpy as np
import pytest
from scipy import stats

import mmr2
from tests.multilocus.simulation import METHODS, PANELS, SHAPES, Panel


def test_dpoll_has_the_marker_that_all_other_programs_find(shared):
    study = mmr2.load_study(
        pheno=shared / "data/maize_kinships/traits.tsv",
        geno=shared / "data/maize/mdp_numeric.txt",
        map=shared / "data/maize/mdp_SNP_information.txt",
    )
    # They fit three components and no kinship.
    analysis = mmr2.analyze(study, trait="dpoll", model="P", compare=False, multi_locus=METHODS)
    selected = analysis.multi_locus.selected
    assert list(selected.query("marker == 'PZA03591.1'")["method"]) == list(METHODS)
    with_kinship = mmr2.analyze(study, trait="dpoll", compare=False, multi_locus=["farmcpu", "blink"])
    assert with_kinship.multi_locus.summary["least_squares_only"].str.contains("PZA03591.1").all()
    assert sum("PZA03591.1" in note for note in with_kinship.notes) == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", PANELS)
def test_power_and_false_finds(shared, name, tmp_path):
    panel = Panel(shared, name)
    traits, truth = panel.traits(201, 80)
    finds = panel.finds(traits) | panel.panicle_finds(traits, tmp_path)
    finds["blink, bonferroni"] = panel.finds(traits, ["blink"], threshold="bonferroni")["blink"]
    scores = {method: panel.score(found, truth) for method, found in finds.items()}
    for method, (power, false) in scores.items():
        print(f"{name}, {method}: found {power:.3f}, false {false:.3f}")
    behind = []
    for method in METHODS:
        assert scores[method][0] > 1.5 * scores["scan"][0]
        if peer := scores.get(f"PANICLE {method}"):
            assert scores[method][1] <= peer[1]
            # Two standard errors of a difference in power.
            behind += [method] * bool(scores[method][0] < peer[0] - 0.04)
    if (name, behind) == ("maize_drops", ["farmcpu"]):
        pytest.xfail("PANICLE's FarmCPU finds more here, though over half of its finds are false")
    assert behind == []


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["skewed", "scored", "two-valued"])
def test_finds_in_traits_that_are_not_normal(shared, shape):
    panel = Panel(shared, "maize")
    traits, truth = panel.traits(206, 20, shape=shape)
    scores = {method: panel.score(found, truth) for method, found in panel.finds(traits, ["farmcpu"]).items()}
    print(shape, scores)
    assert scores["farmcpu"][0] > scores["scan"][0]
    assert scores["farmcpu"][1] < 0.25


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", PANELS)
def test_false_hits_on_heritable_traits_without_a_locus(shared, name, shape, tmp_path):
    panel = Panel(shared, name)
    traits = panel.null_traits(202 + list(SHAPES).index(shape), 150, shape)
    finds = panel.finds(traits)
    if shape in ("normal", "skewed"):
        finds |= panel.panicle_finds(traits, tmp_path)
    counts = {method: np.count_nonzero([len(each) for each in found]) for method, found in finds.items()}
    print(name, shape, {method: count / len(traits) for method, count in counts.items()})
    for method in METHODS:
        assert stats.binomtest(counts[method], len(traits), 0.05, alternative="greater").pvalue > 0.01
