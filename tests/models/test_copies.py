"""Lines entered twice are left out; twins are kept."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.study.close_pairs import ClosePairs
from tests.support import centred_kinship, dense_maximum, frames

N = 100


def panel(copies, *, errors=0.0, noise=0.0, seed=0):
    """The last lines have the genotypes of the first, and with ``noise`` None values of their own."""
    rng = np.random.default_rng(seed)
    dosages = rng.binomial(2, rng.uniform(0.2, 0.8, 400), (N, 400)).astype(float)
    genetic = (dosages - dosages.mean(axis=0)) @ rng.normal(size=400)
    genetic *= 0.55 / genetic.std()
    y = genetic + 0.84 * rng.normal(size=N)
    extra = np.where(rng.random((copies, 400)) < errors, rng.integers(0, 3, (copies, 400)), dosages[:copies])
    new = rng.normal(size=copies)
    values = genetic[:copies] + 0.84 * new if noise is None else y[:copies] + noise * new
    return np.vstack([dosages, extra]), np.r_[y, values]


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize(
    ("copies", "errors", "noise", "scores"),
    [(1, 0, 0, False), (3, 0, 0, True), (8, 0.01, 0, True), (8, 0.02, 0, False), (6, 0, 0.03, False)],
)
def test_copies_give_the_fit_without_them(copies, errors, noise, scores, given):
    dosages, y = panel(copies, errors=errors, noise=noise)
    y = np.clip((y + 3).round(), 1, 5) if scores else y

    def compare(count):
        inputs = frames(dosages[:count], y=y[:count])
        if given:
            ids = inputs["pheno"].index
            inputs["kinship"] = pd.DataFrame(centred_kinship(dosages[:count]), ids, ids)
        return mmr2.compare(mmr2.load_study(**inputs))

    found, clean = compare(N + copies), compare(N)
    assert set(found.models["n"]) == {N}
    columns = ["r2_lr", "h2", "h2_reml"]
    np.testing.assert_allclose(found.models[columns], clean.models[columns], atol=0.02)
    assert any(note.is_warning and f"'L0' = 'L{N}'" in note for note in found.notes)
    assert not any("dentical" in note for note in clean.notes)


@pytest.mark.parametrize("loco", [False, True])
def test_a_scan_with_copies_is_that_without_them(loco):
    dosages, y = panel(8)
    found, clean = (
        mmr2.scan(mmr2.load_study(**frames(dosages[:count], y=y[:count])), loco=loco).table
        for count in (N + 8, N)
    )
    np.testing.assert_allclose(found["lrt"], clean["lrt"], atol=0.05)
    np.testing.assert_allclose(found["h2"], clean["h2"], atol=0.02)


@pytest.mark.parametrize("scores", [False, True])
def test_twins_with_their_own_values_are_named_and_kept(scores):
    dosages, y = panel(30, noise=None)
    y = np.clip((y + 3).round(), 1, 5) if scores else y
    study = mmr2.load_study(**frames(dosages, y=y), pcs=0, kinship_as_given=True)
    comparison = mmr2.compare(study)
    expected = dense_maximum(y, np.ones((len(y), 1)), study.kinship.to_numpy())[1]
    assert comparison.models["loglik"][0] == pytest.approx(expected, abs=1e-5)
    assert [note.is_warning for note in comparison.notes if f"'L0' = 'L{N}'" in note] == [False]


def test_copies_are_found_among_twins():
    dosages, y = panel(20, noise=None)
    y[N : N + 4] = y[:4]
    assert set(mmr2.compare(mmr2.load_study(**frames(dosages, y=y))).models["n"]) == {N + 16}


def test_close_pairs_equal_a_plain_search_in_any_scale_of_k():
    dosages, _ = panel(40, errors=0.05)
    squares = ((dosages[:, None] - dosages) ** 2).sum(axis=2)
    distance = squares / squares[~np.eye(len(squares), dtype=bool)].mean()
    first, second = np.nonzero(np.triu(distance < 0.25, 1))
    pairs = ClosePairs.of(7 * centred_kinship(dosages) + 3)
    assert (pairs.first.tolist(), pairs.second.tolist()) == (first.tolist(), second.tolist())
    assert pairs.distance == pytest.approx(distance[first, second])


def test_two_far_populations_are_not_two_lines():
    kinship = 20 * np.kron(np.eye(2), np.ones((30, 30))) + np.eye(60)
    assert ClosePairs.of(kinship).groups() == []
