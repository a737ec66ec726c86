import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.population.analysis import estimate_ancestry, estimate_kinship, principal_components
from tests.support import centred_kinship, frames, random_dosages


@pytest.fixture(scope="module")
def panel():
    rng = np.random.default_rng(0)
    return frames(random_dosages(rng), y=rng.normal(size=60))


def test_zeroes_negative_kinship_on_request(panel):
    expected = centred_kinship(panel["geno"].to_numpy())
    np.testing.assert_allclose(estimate_kinship(panel["geno"], maf=0).kinship, expected, atol=1e-12)
    zeroed = estimate_kinship(panel["geno"], maf=0, zero_negatives=True).kinship
    np.testing.assert_allclose(zeroed, expected.clip(0), atol=1e-12)


@pytest.mark.parametrize("standardise", [False, True])
def test_components_are_singular_vectors_with_missing_calls_at_the_mean(panel, standardise):
    geno = panel["geno"].mask(np.random.default_rng(1).random(panel["geno"].shape) < 0.05)
    geno = geno.loc[:, geno.std() > 0]
    p = geno.mean() / 2
    scaled = ((geno - 2 * p) / (np.sqrt(p * (1 - p)) if standardise else 1)).fillna(0)
    vectors, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    result = principal_components(geno, pcs=2, standardise_pcs=standardise, maf=0)
    np.testing.assert_allclose(result.p.abs(), np.abs(vectors[:, :2]), atol=1e-9)
    np.testing.assert_allclose(result.variance["share"], sizes[:10] ** 2 / (sizes @ sizes))


def test_a_study_estimates_the_same_ancestry_and_only_on_request(panel):
    assert mmr2.load_study(**panel).ancestry is None
    within = mmr2.load_study(**panel, groups=3).ancestry
    pd.testing.assert_frame_equal(within.q, estimate_ancestry(panel["geno"], groups=3).q)


def test_ids_name_genotypes_that_have_none(panel):
    bare, ids = panel["geno"].to_numpy(), list(panel["geno"].index)
    assert list(estimate_kinship(bare, ids=ids).kinship.index) == ids
    assert "numbered from 1" in estimate_kinship(bare).notes[-1]
    with pytest.raises(mmr2.InputError, match=r"59 IDs, but .* has 60 individuals"):
        estimate_kinship(bare, ids=ids[1:])


def test_notebook_display_escapes_ids(panel):
    geno = panel["geno"].rename(index={"L0": "<b>L0"})
    for result in (estimate_kinship(geno), principal_components(geno), estimate_ancestry(geno, groups=2)):
        assert "&lt;b&gt;L0" in result._repr_html_()
