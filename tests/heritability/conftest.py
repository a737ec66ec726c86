import pytest

import mmr2
from mmr2.heritability import estimate_heritability
from mmr2.simulate import simulate_case_control


@pytest.fixture(scope="session")
def small():
    return simulate_case_control(individuals=200, markers=800, case_fraction=0.4, sex_risk_ratio=3, seed=1)


@pytest.fixture
def estimate(small):
    """Estimates the small study; ``inputs`` replace arguments of load_study."""

    def run(inputs=None, **options):
        study = mmr2.load_study(**{"pheno": small.pheno, "geno": small.geno, "maf": 0} | (inputs or {}))
        return estimate_heritability(study, **{"prevalence": 0.01, "structure_test": False} | options)

    return run


@pytest.fixture(scope="session")
def grm(small):
    p = small.geno.mean() / 2
    scaled = (small.geno - 2 * p) / (2 * p * (1 - p)) ** 0.5
    return (scaled @ scaled.T / scaled.shape[1]).rename_axis(columns=None)
