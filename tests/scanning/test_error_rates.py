"""Type I error of each scan method, and family-wise error of the permutation threshold."""

import numpy as np
import pytest
from scipy import stats

import mmr2
from tests.support import centred_kinship, frames, random_dosages


def null_study(traits, individuals, markers):
    """Structured genotypes, and traits drawn from the K model with h² near 0.5 and no marker effect."""
    rng = np.random.default_rng(11)
    dosages = random_dosages(rng, individuals, markers)
    root = np.linalg.cholesky(centred_kinship(dosages) + np.eye(individuals))
    values = (root @ rng.normal(size=(individuals, traits))).T
    return mmr2.load_study(**frames(dosages, **{f"t{index}": y for index, y in enumerate(values)}), maf=0)


def rejection_rate(study, model="K", **options):
    scans = mmr2.analyze(study, model=model, compare=False, **options).scans
    return np.mean([(scan.table["p_value"].dropna() <= 0.05).mean() for scan in scans])


SIZES = [
    pytest.param(30, 100, 400, 0.015, id="quick"),
    pytest.param(300, 200, 2000, 0.005, id="full", marks=pytest.mark.slow),
]
OPTIONS = [
    {"method": "calibrated"},
    {"method": "ml"},
    {"method": "reml"},
    {"method": "p3d"},
    {"coding": "genotypic"},
]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: next(iter(options.values())))
@pytest.mark.parametrize(("traits", "individuals", "markers", "tolerance"), SIZES)
def test_type_one_error(traits, individuals, markers, tolerance, options):
    rate = rejection_rate(null_study(traits, individuals, markers), **options)
    print(f"{options}: rejected {rate:.4f} at 0.05")
    if options.get("method") == "reml":
        # A Wald test at the marker's own estimate of λ is liberal in small panels, in GEMMA too.
        assert 0.05 - tolerance < rate < 0.055 + tolerance
    else:
        assert rate == pytest.approx(0.05, abs=tolerance)


def test_the_uncorrected_scan_rejects_too_often():
    assert rejection_rate(null_study(30, 100, 400), model="none") > 0.1


@pytest.mark.parametrize(
    ("traits", "individuals", "markers", "permutations", "alpha"),
    [
        pytest.param(60, 60, 150, 39, 0.25, id="quick"),
        pytest.param(1000, 100, 500, 99, 0.05, id="full", marks=pytest.mark.slow),
    ],
)
def test_family_wise_error_of_the_permutation_threshold(traits, individuals, markers, permutations, alpha):
    study = null_study(traits, individuals, markers)
    scans = mmr2.analyze(study, model="K", compare=False, permutations=permutations, alpha=alpha).scans
    false_alarms = sum(len(scan.hits) > 0 for scan in scans)
    print(f"family-wise error {false_alarms / traits:.3f} at {alpha}")
    assert stats.binomtest(false_alarms, traits, alpha).pvalue > 0.01


def test_permutations_are_seeded_and_allow_for_linkage():
    rng = np.random.default_rng(0)
    inputs = frames(np.repeat(random_dosages(rng, 80, 30), 10, axis=1), y=rng.normal(size=80))
    found = [
        mmr2.scan(
            mmr2.load_study(**inputs, seed=seed), model="K", permutations=300, loco=loco, method="ml"
        ).thresholds
        for seed, loco in [(1, False), (1, False), (2, False), (1, True)]
    ]
    assert found[0] == found[1] != found[2]
    # Ten copies of each marker are one test, not ten.
    assert all(4 < each.permutation / each.bonferroni < 25 for each in found)
