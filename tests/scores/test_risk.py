import numpy as np
import pytest
from scipy import integrate, stats

from mmr2 import InputError
from mmr2.liability import Liability
from mmr2.scores import RiskModel
from mmr2.scores.scales import binormal_r2

MODELS = [RiskModel(prevalence=k, r2=v) for k, v in [(0.1, 0.5), (0.001, 0.05), (0.5, 0.1), (0.8, 0.3)]]
EXTREME = [RiskModel(prevalence=k, r2=v) for k, v in [(1e-6, 0.99), (0.3, 1e-6), (0.999, 0.9)]]


def test_known_aucs():
    model = MODELS[0]
    found = (model.auc, model.auc_binormal, model.auc_equal_variance)
    assert found == pytest.approx((0.87555, 0.87468, 0.89888), abs=6e-6)
    assert MODELS[2].summary["r2_auc"][0] == pytest.approx(0.0996, abs=5e-4)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_densities_integrate_to_one_with_the_prevalence_as_mean(model):
    probit = np.linspace(-9, 7, 8001)
    density = model.density(stats.norm.cdf(probit))
    step = stats.norm.pdf(probit)
    for group in ("population", "cases", "controls"):
        assert integrate.simpson(density[group] * step, x=probit) == pytest.approx(1, abs=1e-7)
    mean = integrate.simpson(density["population"] * density["risk"] * step, x=probit)
    assert mean == pytest.approx(model.prevalence, rel=1e-6)
    written = model.density()
    assert np.trapezoid(written["population"], written["risk"]) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("model", MODELS + EXTREME, ids=repr)
def test_areas_are_those_under_the_curves_and_give_r2_back(model):
    roc = model.roc()
    assert np.trapezoid(roc["sensitivity"], 1 - roc["specificity"]) == pytest.approx(model.auc, abs=1e-4)
    assert np.trapezoid(roc["sensitivity"], roc["top_fraction"]) == pytest.approx(model.top_area, abs=1e-4)
    assert RiskModel.from_auc(model.auc, prevalence=model.prevalence).r2 == pytest.approx(model.r2, rel=1e-4)
    assert binormal_r2(model.auc_binormal, Liability(model.prevalence)) == pytest.approx(model.r2, rel=1e-4)


def test_against_a_simulated_population():
    rng, model = np.random.default_rng(0), MODELS[0]
    score, rest = np.sqrt(0.5) * rng.normal(size=(2, 1_000_000))
    threshold = stats.norm.isf(0.1)
    ill, risk = score + rest > threshold, stats.norm.sf(threshold, score, np.sqrt(0.5))
    row, positive = model.at_risk(0.2).iloc[0], risk > 0.2
    found = [positive.mean(), positive[ill].mean(), 1 - positive[~ill].mean(), ill[positive].mean()]
    assert [row.top_fraction, row.sensitivity, row.specificity, row.ppv] == pytest.approx(found, abs=0.004)
    assert row.npv == pytest.approx(1 - ill[~positive].mean(), abs=0.002)
    assert model.at_top(row.top_fraction)["risk"][0] == pytest.approx(0.2)
    np.testing.assert_allclose(model.percentiles([50, 90])["risk"], np.percentile(risk, [50, 90]), rtol=0.01)
    near = np.mean(np.abs(risk[ill] - 0.3) < 0.02) / 0.04
    assert model.density(0.3)["cases"][0] == pytest.approx(near, rel=0.04)


def test_values_out_of_range_are_refused():
    with pytest.raises(InputError, match=r"For 5%, give 0\.05"):
        RiskModel(prevalence=5, r2=0.1)
    with pytest.raises(InputError, match="--r2"):
        RiskModel(prevalence=0.1, r2=1)
    with pytest.raises(InputError, match="--auc"):
        RiskModel.from_auc(0.4, prevalence=0.1)
    with pytest.raises(InputError, match="--cutoff"):
        MODELS[0].at_risk([0.1, 20])
