"""Quality control, relatives and the test for structure."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mmr2 import InputError
from mmr2.heritability.quality import differential_missing_p, hardy_weinberg_p
from mmr2.heritability.relatives import unrelated
from mmr2.heritability.structure import tracy_widom_tail
from mmr2.heritability.tiles import HeldRelationships
from tests.support import frames, random_dosages


def test_marker_tests_equal_scipy():
    rng, cases = np.random.default_rng(0), np.arange(300) < 120
    calls = rng.binomial(2, 0.3, (20, 300)).astype(np.float32)
    calls[rng.random(calls.shape) < np.where(cases, 0.08, 0.04)] = np.nan
    tested = zip(calls, differential_missing_p(calls, cases), hardy_weinberg_p(calls, cases), strict=True)
    for row, by_status, equilibrium in tested:
        table = pd.crosstab(np.isnan(row), cases)
        tail = min(stats.fisher_exact(table, alternative=side).pvalue for side in ("less", "greater"))
        assert by_status == pytest.approx(min(1, 2 * tail))
        controls = row[~cases & ~np.isnan(row)].astype(int)
        expected = len(controls) * stats.binom.pmf([0, 1, 2], 2, controls.mean() / 2)
        assert equilibrium == pytest.approx(stats.chisquare(np.bincount(controls), expected, ddof=1).pvalue)


def test_filters_remove_planted_faults_and_nothing_else(small, estimate):
    geno, cases = small.geno.astype(float), small.pheno["status"].to_numpy() == 1
    geno.iloc[np.flatnonzero(cases)[:30], 0] = np.nan
    geno.iloc[:, 1] = 1 - (np.arange(200) < 5)
    geno.iloc[:, 2] = 0
    geno.iloc[199, 100:300] = np.nan
    options = {
        "differential_missing": 1e-6,
        "hwe": 1e-9,
        "max_missing_individual": 0.1,
        "exclude_chrom": "10",
    }
    result = estimate({"geno": geno, "map": small.map}, **options)
    assert result.marker_counts["status"] == {
        "total": 800,
        "passed": 717,
        "too_many_missing": 0,
        "monomorphic": 1,
        "low_maf": 0,
        "excluded_chromosome": 80,
        "differential_missing": 1,
        "hardy_weinberg": 1,
    }
    assert result.left_out["id"].tolist() == [geno.index[199]]
    by_hand = estimate({"geno": geno.iloc[:199, 3:720]})
    np.testing.assert_allclose(result.table["h2"], by_hand.table["h2"], rtol=1e-5)


@pytest.mark.parametrize("lmm_limit", [0, 5000])
def test_a_duplicate_is_warned_of_and_can_be_removed(small, estimate, lmm_limit):
    case, control = (np.flatnonzero(small.pheno["status"] == value)[0] for value in (1, 0))
    geno = small.geno.copy()
    geno.iloc[control] = geno.iloc[case]
    warned = estimate({"geno": geno}, lmm_limit=lmm_limit)
    assert "2 individuals are related" in warned.warnings[0]
    assert warned.table["flag"].str.contains("close_relatives").all()
    pruned = estimate({"geno": geno}, lmm_limit=lmm_limit, max_relatedness=0.3)
    assert pruned.left_out["id"].tolist() == [geno.index[control]]
    assert pruned.warnings == ()


def test_pruning_removes_a_hub_and_leaves_no_pair(grm):
    star = np.eye(8)
    star[3, :3] = star[:3, 3] = 0.5
    assert np.flatnonzero(~unrelated(HeldRelationships(star, 3), 0.1, np.arange(8) == 3)).tolist() == [3]
    keep = unrelated(HeldRelationships(grm.to_numpy(), 64), 0.07, np.arange(200) < 80)
    assert 20 < keep.sum() < 200
    assert np.triu(grm.to_numpy()[np.ix_(keep, keep)], 1).max() <= 0.07


def test_tracy_widom_tail_has_the_tabulated_critical_values():
    tails = [tracy_widom_tail(point) for point in (0.9793, 2.0234, 3.2724)]
    np.testing.assert_allclose(tails, [0.05, 0.01, 0.001], rtol=0.06)


def test_three_groups_give_two_components_at_every_thinning(estimate):
    dosages = random_dosages(np.random.default_rng(1), n=150, m=1200)
    result = estimate(frames(dosages, status=np.arange(150) % 2), structure_test=True, thin=2)
    assert result.structure_test["thin"].tolist() == [2, 4, 8]
    assert result.structure_test["significant_pcs"].tolist() == [2, 2, 2]
    assert result.table["flag"].str.contains("population_structure").all()
    assert any("Population structure" in warning for warning in result.warnings)


def test_one_population_shows_no_structure(estimate):
    result = estimate(structure_test=True)
    test = result.structure_test
    np.testing.assert_allclose(test["effective_markers"], test["markers"], rtol=0.05)
    assert result.warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize("markers", [60, 600])
def test_structure_test_holds_its_level(markers):
    from mmr2.heritability.structure import _test

    rng, p_values = np.random.default_rng(markers), []
    for _ in range(1000):
        calls = rng.binomial(2, rng.uniform(0.1, 0.5, (markers, 1)), (markers, 200))
        p = calls.mean(axis=1, keepdims=True) / 2
        p_values.append(_test((calls - 2 * p) / np.sqrt(2 * p * (1 - p)))[2])
    assert 0.005 < np.mean(np.array(p_values) < 0.05) < 0.065


def test_inbred_lines_all_fail_hardy_weinberg(small, estimate):
    with pytest.raises(InputError, match="No marker passes --hwe"):
        estimate({"geno": 2 * (small.geno > 0), "maf": 0.1}, hwe=0.05)


def test_genotype_filters_are_refused_with_a_kinship(grm, estimate):
    with pytest.raises(InputError, match="--hwe cannot act on a given kinship"):
        estimate({"kinship": grm}, hwe=0.05)
