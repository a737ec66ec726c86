"""GCR's standard errors against the spread of its estimates over simulated studies."""

from typing import NamedTuple

import numpy as np
import pytest

from mmr2.heritability.regression import PairSums
from mmr2.heritability.thresholds import Thresholds
from mmr2.heritability.tiles import HeldRelationships
from mmr2.simulate import simulate_case_control

STUDIES = 1000


class Design(NamedTuple):
    individuals: int
    markers: int
    h2: float
    prevalence: float
    case_fraction: float
    sex_risk_ratio: float = 1
    idle_covariates: int = 0


DESIGNS = [
    Design(300, 1000, 0, 0.01, 0.5),
    Design(300, 1000, 0.8, 0.001, 0.5),
    Design(300, 1000, 0.5, 0.001, 0.1),
    Design(150, 2000, 0.5, 0.01, 0.3, sex_risk_ratio=4),
    Design(300, 600, 0.3, 0.05, 0.5, sex_risk_ratio=2, idle_covariates=5),
    Design(500, 250, 0, 0.1, 0.5),
    Design(500, 250, 0.3, 0.001, 0.5),
    Design(500, 250, 0.8, 0.01, 0.5),
    Design(500, 250, 0.5, 0.05, 0.3, sex_risk_ratio=10),
    Design(400, 100, 0.8, 0.3, 0.3),
]


def pair_sums(design, seed):
    options = design._asdict()
    idle = np.random.default_rng([seed, 2]).normal(size=(design.individuals, options.pop("idle_covariates")))
    made = simulate_case_control(**options, seed=seed)
    calls = made.geno.to_numpy(np.float32)
    calls = calls[:, calls.any(axis=0)]
    p = calls.mean(axis=0) / 2
    scaled = (calls - 2 * p) / np.sqrt(2 * p * (1 - p))
    covariates = np.c_[np.ones(len(calls)), made.covariates, idle] if design.sex_risk_ratio != 1 else None
    thresholds = Thresholds.fit(made.pheno["status"].to_numpy() == 1, design.prevalence, covariates)
    return PairSums.of(thresholds, HeldRelationships((scaled @ scaled.T / len(p)).astype(float), 128))


def plain_jackknife(sums):
    zu, uu = (row.sum() / 2 - row for row in sums.by_individual[[0, 2]])
    return np.sqrt((len(zu) - 1) * (zu / uu).var()) / (1 + sums.thresholds.variance)


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: "-".join(map(str, design)))
def test_intervals_cover_95_percent(design):
    studies = []
    for number in range(STUDIES):
        sums = pair_sums(design, STUDIES * DESIGNS.index(design) + number)
        first, second = sums.estimate(1), sums.estimate(2)
        studies.append(
            [[first.value, second.value, first.value], [first.se, second.se, plain_jackknife(sums)]]
        )
    h2, se = np.swapaxes(studies, 0, 1)
    coverage = 100 * (np.abs(h2 - design.h2) <= 1.96 * se).mean(axis=0)
    ratio = se.mean(axis=0) / h2.std(axis=0, ddof=1)
    print(design, "gcr, gcr2, plain jackknife:", *map("{:.1f}% ({:.2f})".format, coverage, ratio))
    assert (se > 0).all()
    slack = 2 + 200 * np.sqrt(0.95 * 0.05 / STUDIES)  # 93% to 97%, and two Monte Carlo errors
    assert coverage[0] == pytest.approx(95, abs=slack)
    # With few markers gcr2 itself is biased, which no standard error mends.
    assert coverage[1] == pytest.approx(95, abs=slack if design.markers > design.individuals else 5)
    assert ratio[:2] == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("individuals", [20, 60])
def test_errors_stay_positive_in_tiny_studies(individuals):
    design = Design(individuals, 50, 0, 0.05, 0.5, sex_risk_ratio=1.5)
    errors = [pair_sums(design, seed).estimate(order).se for seed in range(25) for order in (1, 2)]
    assert np.isfinite(errors).all()
    assert min(errors) > 0.01


def test_too_few_markers_for_the_expansion_give_a_warning(estimate):
    made = simulate_case_control(individuals=400, markers=100, h2=0.8, prevalence=0.001, seed=1)
    few = estimate({"pheno": made.pheno, "geno": made.geno}, prevalence=0.001)
    assert any("gcr and gcr2 differ" in text for text in few.warnings)
    assert not any("gcr and gcr2 differ" in text for text in estimate().warnings)
