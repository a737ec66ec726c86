"""What makes a hit, and which model is scanned."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mmr2
from tests.scanning.test_calibration import genotypes
from tests.support import frames, polygenic_trait, random_dosages


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(1)
    dosages = np.repeat(random_dosages(rng, 120, 150), 2, axis=1)
    y = polygenic_trait(rng, dosages) + dosages[:, [10, 100, 200]] @ [1.1, 0.7, 0.6]
    return mmr2.load_study(**frames(dosages, y=y, noise=rng.normal(size=120)))


@pytest.mark.parametrize("rule", ["bonferroni", "effective", "fdr", "permutation", 0.01, "1e-3"])
def test_one_threshold_serves_tables_loci_and_figures(study, rule):
    analysis = mmr2.analyze(study, trait="y", threshold=rule, permutations=39 * (rule == "permutation"))
    (scan,), summary = analysis.scans, analysis.scan_summary.iloc[0]
    p = scan.table["p_value"]
    expected = {
        "bonferroni": 0.05 / len(p),
        "permutation": scan.thresholds.permutation,
        0.01: 0.01,
        "1e-3": 0.001,
    }
    assert summary["threshold"] == expected.get(rule, summary["threshold"])
    assert summary["hits"] == analysis.explanation.loci["hits"].sum() == (p <= summary["threshold"]).sum() > 0
    if rule == "fdr":
        assert summary["hits"] == (stats.false_discovery_control(p) <= 0.05).sum()
    if rule == "effective":  # every marker is there twice
        assert 0.45 < summary["effective_tests"] / len(p) <= 0.505
    dashed = [
        line for line in scan.plot_manhattan(ax=Figure().subplots()).lines if line.get_linestyle() == "--"
    ]
    assert [line.get_ydata()[0] for line in dashed] == pytest.approx([-np.log10(summary["threshold"])])


def test_bad_thresholds_are_refused(study):
    with pytest.raises(mmr2.InputError, match="give 1e-05"):
        mmr2.scan(study, trait="y", threshold=5)
    with pytest.raises(mmr2.InputError, match="must be bonferroni"):
        mmr2.scan(study, trait="y", threshold="strict")


@pytest.mark.slow
@pytest.mark.parametrize("panel", ["maize", "arabidopsis96", "maize_drops"])
def test_the_effective_number_of_tests_is_near_that_of_permutations(shared, panel):
    geno = genotypes(shared, panel)
    y = polygenic_trait(np.random.default_rng(0), geno.fillna(geno.mean()).to_numpy())
    scan = mmr2.scan(
        mmr2.load_study(pheno=geno[[]].assign(y=y), geno=geno), threshold="effective", permutations=4000
    )
    found = scan.thresholds
    print(panel, len(scan.table), round(0.05 / found.effective), round(0.05 / found.permutation))
    assert found.bonferroni < found.effective < 1.2 * found.permutation


def test_best_scans_each_trait_under_its_recommended_model(study):
    analysis = mmr2.analyze(study, model="best")
    recommended = analysis.comparison.choice.recommended
    assert {scan.trait: scan.model for scan in analysis.scans} == recommended
    assert len(set(recommended.values())) == 2
    alone = mmr2.scan(study, trait="y", model="best")
    np.testing.assert_allclose(
        alone.table["p_value"], mmr2.scan(study, trait="y", model=recommended["y"]).table["p_value"]
    )
    both = mmr2.analyze(study, trait="y", model=["P", "BEST"], compare=False)
    assert (both.scan_models, both.comparison) == (("P", recommended["y"]), None)
