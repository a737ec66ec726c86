"""The pieces of the searches, against statsmodels and dense algebra."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.api import OLS

from mmr2.lmm.model import MixedModel
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.records import Records
from mmr2.multilocus import blink, farmcpu
from mmr2.multilocus.backward import Levels, backward_pass
from mmr2.multilocus.least_squares import LeastSquares
from tests.support import dense_profile, random_dosages

CAUSAL = [3, 20, 41]


@pytest.fixture(scope="module")
def panel():
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 120, 50)
    dosages[:, 4] = dosages[:, 3]
    x = np.column_stack([np.ones(120), rng.normal(size=120)])
    y = x @ [5, 1] + dosages[:, CAUSAL] @ [1.5, -1.2, 1.2] + rng.normal(size=120)
    model = MixedModel(y, x, x, RandomEffects(None, Records.one_each(120)))
    return y, x, dosages, LeastSquares.of(model, (dosages - dosages.mean(axis=0)).T)


def test_p_values_are_those_of_least_squares_with_the_substitution(panel):
    y, x, dosages, fixed = panel
    others = [index for index in range(50) if index not in (3, 4, 20)]
    fits = np.array([OLS(y, np.column_stack([x, dosages[:, [3, 20, j]]])).fit().pvalues for j in others])
    p = fixed.p_values([3, 20])
    assert p[others] == pytest.approx(fits[:, -1], rel=1e-6, abs=0)
    assert p[[3, 20]] == pytest.approx(fits[:, 2:4].min(axis=0), rel=1e-6, abs=0)
    assert p[4] == 1


def test_bic_equals_statsmodels(panel):
    y, x, dosages, fixed = panel
    ordered = [20, 3, 7, 41]
    expected = [OLS(y, np.column_stack([x, dosages[:, ordered[:k]]])).fit().bic for k in range(5)]
    assert blink.bic(fixed, ordered) == pytest.approx(np.array(expected) - expected[0])


def test_the_random_effect_model_equals_dense_reml(panel):
    y, x, _, fixed = panel

    def dense(chosen):
        kinship = fixed.markers[chosen].T @ fixed.markers[chosen]
        ratios = np.geomspace(1, 1e3, 60)
        return max(dense_profile(y, x, np.eye(120) + r * kinship, restricted=True)[0] for r in ratios)

    first, second = (farmcpu.restricted_loglik(fixed, np.array(each)) for each in (CAUSAL, [3, 7, 8, 9]))
    assert first - second == pytest.approx(dense(CAUSAL) - dense([3, 7, 8, 9]), abs=0.05)


def test_both_searches_propose_the_causal_markers_and_no_copy(panel):
    fixed = panel[-1]
    for found in (blink.search(fixed, 1e-3, 10), farmcpu.search(fixed, np.arange(50) / 50, 10)):
        assert {3 if index == 4 else index for index in found} >= set(CAUSAL)
        assert not {3, 4} <= set(found)


def test_places_ignore_the_unit_and_keep_chromosomes_apart():
    markers = pd.DataFrame({"chrom": ["1", "1", "2", "2", None], "pos": [10, 40, 10, 20, None]})
    places = farmcpu.map_places(markers)
    assert places == pytest.approx([2, 2.6, 4, 4.2, 0.2])
    assert farmcpu.map_places(markers.assign(pos=markers["pos"] / 1e6)) == pytest.approx(places)
    assert farmcpu.map_places(markers.assign(chrom=None, pos=np.nan)) == pytest.approx(np.arange(1, 6) / 5)


def test_the_backward_pass_drops_an_early_marker_that_later_ones_make_needless(panel):
    y, x, dosages, _ = panel
    stand_in = dosages[:, CAUSAL] @ [1, -1, 1] + np.random.default_rng(1).normal(size=120)
    markers = np.column_stack([dosages[:, CAUSAL], stand_in])

    class Tests:
        def given(self, chosen):
            models = (OLS(y, np.column_stack([x, markers[:, [*chosen, j]]])) for j in range(4))
            return np.array([1 if j in chosen else each.fit().pvalues[-1] for j, each in enumerate(models)])

    assert Tests().given([]).argmin() == 3
    assert sorted(backward_pass(Tests(), [3, 0, 1, 2], Levels(1e-3, 1), 10)) == [0, 1, 2]
