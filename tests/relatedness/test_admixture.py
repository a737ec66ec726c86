from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

import mmr2
from mmr2 import io
from mmr2.population.analysis import estimate_ancestry
from mmr2.study import ancestry
from tests.support import frames


def admixed(seed, *, n=200, m=2000, groups=3, fst=0.15, alpha=0.3, copies=2, missing=0.05):
    """Balding–Nichols groups and Dirichlet proportions: dosages (n, m) and the true Q."""
    rng = np.random.default_rng(seed)
    ancestral, strength = rng.uniform(0.1, 0.9, m), (1 - fst) / fst
    frequencies = rng.beta(strength * ancestral, strength * (1 - ancestral), (groups, m))
    q = rng.dirichlet([alpha] * groups, n)
    dosages = rng.binomial(copies, np.clip(q @ frequencies, 0, 1))
    return np.where(rng.random((n, m)) < missing, np.nan, dosages), q


def rmse(estimate, truth):
    orders = permutations(range(truth.shape[1]))
    return min(np.sqrt(np.mean((estimate.to_numpy()[:, list(order)] - truth) ** 2)) for order in orders)


def fitted(dosages, **options):
    return estimate_ancestry(frames(dosages)["geno"], **options)


@pytest.mark.parametrize(
    ("copies", "ploidy"), [(2, 2), (1, 2), (4, 4)], ids=["outbred", "inbred", "tetraploid"]
)
def test_recovers_simulated_admixture(copies, ploidy):
    dosages, truth = admixed(1, copies=copies, m=3000)
    result = fitted(dosages * ploidy / copies, groups=3, ploidy=ploidy)
    assert rmse(result.q, truth) < 0.05
    np.testing.assert_allclose(result.q.sum(axis=1), 1)
    assert result.q.mean().is_monotonic_decreasing
    assert result.cross_validation is None


def test_the_seed_fixes_the_result_and_other_seeds_agree():
    dosages, _ = admixed(2, n=80, m=800, fst=0.25)
    first = fitted(dosages, groups=3, seed=5).q
    pd.testing.assert_frame_equal(first, fitted(dosages, groups=3, seed=5).q, check_exact=True)
    np.testing.assert_allclose(first, fitted(2 - dosages, groups=3, seed=6).q, atol=0.02)


@pytest.mark.parametrize(("groups", "copies"), [(2, 2), (3, 1), (4, 2)])
def test_cross_validation_finds_the_number_of_groups(groups, copies):
    dosages, _ = admixed(groups, n=100, m=500, groups=groups, copies=copies, fst=0.25, alpha=0.2)
    result = fitted(dosages * 2 / copies)
    errors = result.cross_validation
    assert result.q.shape[1] == errors["groups"][errors["error"].idxmin()] == groups
    assert errors["groups"].tolist() == list(range(1, groups + 3))
    assert errors["groups"][errors["chosen"]].tolist() == [groups]


def test_says_when_there_is_no_structure():
    result = fitted(admixed(0, n=60, m=300, groups=1)[0])
    assert result.q.shape[1] == 2
    assert any("no population structure" in note for note in result.notes)


def test_thins_evenly_over_the_markers_that_pass(monkeypatch):
    dosages, _ = admixed(3, n=40, m=301, missing=0)
    dosages[:2], dosages[:, :100] = [[0], [2]], 0
    expected = fitted(dosages[:, 100::4], groups=2, maf=0)
    monkeypatch.setattr(ancestry, "_MARKER_LIMITS", (51, 51))
    thinned = fitted(dosages, groups=2, maf=0)
    pd.testing.assert_frame_equal(thinned.q, expected.q)
    assert "51 of 201 markers" in thinned.notes[-1]


def test_an_individual_without_calls_is_named_and_given_the_mean():
    dosages, _ = admixed(4, n=40, m=300)
    dosages[5] = np.nan
    result = fitted(dosages, groups=3)
    np.testing.assert_allclose(result.q.loc["L5"], result.q.mean())
    assert any("'L5'" in note for note in result.notes)


@pytest.mark.filterwarnings("error")
def test_more_groups_than_distinct_lines():
    lines = 2 * admixed(0, n=2, m=200, copies=1, missing=0)[0]
    q = fitted(np.repeat(lines, 6, axis=0), groups=4).q.to_numpy()
    np.testing.assert_allclose(q.sum(axis=1), 1)
    assert q[0] @ q[-1] < 0.01


@pytest.mark.parametrize(("groups", "message"), [(1, "from 2"), (2.5, "whole number"), (6, "10 individuals")])
def test_refuses_a_bad_number_of_groups(groups, message):
    with pytest.raises(mmr2.InputError, match=message):
        fitted(admixed(0, n=10, m=50)[0], groups=groups)


def test_maize_agrees_with_the_published_structure(maize_files):
    q = estimate_ancestry(maize_files["geno"], groups=3).q
    q, published = q.align(io.read_structure(maize_files["q"]).data, join="inner", axis=0)
    correlations = np.corrcoef(q.T, published.T)[:3, 3:]
    assert correlations[linear_sum_assignment(-correlations)].min() > 0.93


@pytest.mark.slow
@pytest.mark.parametrize("fst", [0.05, 0.1, 0.2])
def test_error_by_divergence_and_mixing(fst):
    """Prints the table of docs/relatedness.md."""
    for alpha in (0.1, 0.3, 1, 2):
        panels = [admixed(seed, n=300, m=3000, fst=fst, alpha=alpha) for seed in range(5)]
        error = np.mean([rmse(fitted(dosages, groups=3).q, truth) for dosages, truth in panels])
        print(f"FST {fst}, alpha {alpha}: RMSE {error:.3f}")
        assert error < (0.05 if fst >= 0.1 and alpha <= 1 else 0.1)
