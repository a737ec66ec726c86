import numpy as np
import pytest
from scipy import stats

from mmr2 import InputError
from mmr2.simulate import simulate_case_control


def genetic_values(study, calls):
    return (calls - 2 * study.effects["effect_allele_frequency"].to_numpy()) @ study.effects[
        "beta"
    ].to_numpy()


@pytest.mark.parametrize("h2", [0.3, 0.95])
def test_genomes_are_distributed_as_under_the_papers_screening(h2):
    study = simulate_case_control(individuals=8000, markers=25, h2=h2, prevalence=0.02)
    rng = np.random.default_rng(0)
    screened = genetic_values(study, rng.binomial(2, study.effects["effect_allele_frequency"], (200_000, 25)))
    assert screened.var() == pytest.approx(h2, rel=0.02)
    ill = screened + np.sqrt(1 - h2) * rng.normal(size=len(screened)) > stats.norm.isf(0.02)
    values, cases = genetic_values(study, study.geno.to_numpy()), study.pheno["status"].to_numpy() == 1
    assert cases.sum() == 4000
    assert stats.ks_2samp(values[cases], screened[ill]).pvalue > 0.01
    assert stats.ks_2samp(values[~cases], screened[~ill]).pvalue > 0.01


@pytest.mark.parametrize("structure", [0, 0.3])
def test_cases_of_a_rare_disease_have_the_genetic_mean_of_theory(structure):
    study = simulate_case_control(individuals=600, markers=1000, prevalence=0.001, structure=structure)
    values = genetic_values(study, study.geno[study.pheno["status"] == 1].to_numpy())
    assert values.mean() == pytest.approx(0.5 * stats.norm.pdf(stats.norm.isf(0.001)) / 0.001, abs=0.1)


def test_sex_has_the_risk_ratio_asked_for():
    study = simulate_case_control(individuals=8000, markers=100, sex_risk_ratio=4)
    shares = study.covariates["sex"].groupby(study.pheno["status"]).mean()
    np.testing.assert_allclose(shares, [0.497, 0.8], atol=0.025)


def test_families_are_related_by_the_share_asked_for():
    study = simulate_case_control(individuals=300, markers=4000, prevalence=0.5, structure=0.2)
    p = study.effects["effect_allele_frequency"].to_numpy()
    scaled = (study.geno.to_numpy() - 2 * p) / np.sqrt(2 * p * (1 - p))
    pairs = (scaled @ scaled.T / 4000)[np.triu_indices(300, 1)]
    assert (pairs > 0.1).mean() == pytest.approx(1 / 3, abs=0.03)
    assert pairs[pairs > 0.1].mean() == pytest.approx(0.2, abs=0.02)


def test_the_seed_decides_the_study():
    first, again, other = (simulate_case_control(individuals=20, markers=30, seed=seed) for seed in (1, 1, 2))
    assert first.geno.equals(again.geno)
    assert not first.geno.equals(other.geno)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"h2": 1}, "--h2"),
        ({"prevalence": 0}, "--prevalence"),
        ({"case_fraction": 1e-5}, "0 cases"),
        ({"prevalence": 0.8, "sex_risk_ratio": 4}, "a risk of 1.28"),
        ({"h2": 0.98, "sex_risk_ratio": 10}, "at most"),
    ],
)
def test_impossible_designs_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate_case_control(**options)
