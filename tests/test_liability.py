import math

import pytest
from scipy import stats

from mmr2.errors import InputError
from mmr2.liability import Liability


@pytest.mark.parametrize("prevalence", [1e-4, 0.01, 0.5, 0.8])
def test_moments_are_those_of_truncated_normals(prevalence):
    model = Liability(prevalence)
    cases, controls = stats.truncnorm(model.threshold, math.inf), stats.truncnorm(-math.inf, model.threshold)
    assert stats.norm.sf(model.threshold) == pytest.approx(prevalence)
    assert (model.case_mean, 1 - model.case_shrinkage) == pytest.approx(cases.stats())
    assert (model.control_mean, 1 - model.control_shrinkage) == pytest.approx(controls.stats())
    mean = 0.3 * cases.mean() + 0.7 * controls.mean()
    assert model.sample_mean(0.3) == pytest.approx(mean)
    assert 1 - model.theta(0.3) == pytest.approx(0.3 * cases.moment(2) + 0.7 * controls.moment(2) - mean**2)


@pytest.mark.parametrize("case_fraction", [None, 0.02, 0.5])
def test_the_two_directions_are_inverses(case_fraction):
    model = Liability(0.05)
    assert model.to_liability(model.to_observed(0.3, case_fraction), case_fraction) == pytest.approx(0.3)


@pytest.mark.parametrize("prevalence", [0, 1, -0.1, 5, math.nan])
def test_a_prevalence_outside_the_unit_interval_is_refused(prevalence):
    with pytest.raises(InputError, match="--prevalence"):
        Liability(prevalence)
