"""K without its matrix, against dense algebra."""

import numpy as np
import pytest

import mmr2
from mmr2.compute.runner import Runner
from mmr2.lmm.iterative import density
from mmr2.lmm.iterative.operator import Operator
from mmr2.lmm.iterative.outline import Outline
from mmr2.relatedness import implicit
from mmr2.study.close_pairs import ClosePairs
from tests.support import frames, random_dosages


def kinships(dosages, left_out=None, **options):
    inputs = frames(dosages, y=np.arange(len(dosages), dtype=float)) | options
    exact, ours = (mmr2.load_study(**inputs, engine=each).relationships for each in ("exact", "iterative"))
    dense = (
        exact.kinship(Runner()) if left_out is None else exact.kinship_without(left_out, Runner(), "additive")
    )
    return dense, ours.implicit(Runner(2), left_out)


@pytest.mark.parametrize("kind", ["calls", "imputed", "tetraploid", "no kernel", "part"])
def test_products_are_those_of_the_matrix(panel, kind, monkeypatch):
    monkeypatch.setattr(implicit, "TILE_MARKERS", 100)
    rng, dosages = np.random.default_rng(0), panel[0][:157].copy()
    dosages[:, 5], dosages[:100, 6] = 2, np.nan
    if kind == "imputed":
        dosages = np.clip(dosages + rng.uniform(-0.2, 0.2, dosages.shape), 0, 2)
    if kind == "tetraploid":
        dosages += dosages[::-1]
    if kind == "no kernel":
        monkeypatch.setenv("MMR2_NO_JIT", "1")
    left_out = np.arange(360) < 130 if kind == "part" else None
    dense, kinship = kinships(dosages, left_out, ploidy=4 if kind == "tetraploid" else 2)
    columns = rng.normal(3, size=(157, 37))
    np.testing.assert_allclose(kinship @ columns, dense @ columns, atol=1e-4)
    np.testing.assert_allclose(kinship.diagonal, dense.diagonal(), rtol=1e-5)
    np.testing.assert_allclose(kinship.among(np.arange(0, 157, 2)), dense[::2, ::2], atol=1e-5)
    draws = kinship.draws(3000, 0)
    assert np.abs(draws @ draws.T / 3000 - dense).max() < 0.15 * dense.diagonal().max()


@pytest.mark.parametrize("standardise", [False, True])
def test_p_is_the_exact_one(panel, standardise):
    inputs = frames(panel[0], y=panel[1]) | {"pcs": 6, "standardise_pcs": standardise}
    exact, ours = (mmr2.load_study(**inputs, engine=each) for each in ("exact", "iterative"))
    np.testing.assert_allclose(ours.p, exact.p, atol=2e-4)
    np.testing.assert_allclose(ours.relationships.p_variance, exact.relationships.p_variance, rtol=1e-4)


def test_the_standard_error_of_the_determinant_is_its_error(panel, monkeypatch):
    monkeypatch.setattr(density, "MOST_PROBES", 32)
    dense, kinship = kinships(panel[0])
    truth, scores = np.linalg.slogdet(np.eye(200) + 2 * dense)[1], []
    for seed in range(40):
        operator = Operator.whole(implicit.ImplicitKinship(kinship.packed, False, 0, seed))
        found = density.Density.of(operator, Outline.of(operator), 4)
        error = np.linalg.norm(found.noise(lambda values: np.log1p(2 * values)))
        scores.append((found.log_det(np.array(2.0)) - truth) / error)
    assert abs(np.mean(scores)) < 0.5 and 0.7 < np.std(scores) < 1.4


def test_copies_are_found_without_the_matrix():
    rng = np.random.default_rng(1)
    dosages = random_dosages(rng, 600, 1000)
    dosages[300:360] = dosages[:60]
    dosages[330:360][rng.random((30, 1000)) < 0.03] = np.nan
    dense, kinship = kinships(dosages)
    exact, ours = ClosePairs.of(dense), ClosePairs.of_draws(kinship.draws(384, 0))
    assert len(exact.first) == 60
    assert (ours.first.tolist(), ours.second.tolist()) == (exact.first.tolist(), exact.second.tolist())
    np.testing.assert_allclose(ours.distance, exact.distance, rtol=0.3, atol=1e-6)
