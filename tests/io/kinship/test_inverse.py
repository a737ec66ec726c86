import numpy as np
import pytest

import mmr2
from mmr2.io.kinship.inverse import inverse_warnings
from mmr2.study.options import KINSHIP_METHODS
from tests.support import centred_kinship, frames, random_dosages


def bred(rng, n, founders, markers=600):
    """A by the tabular method, and genotypes dropped through the same pedigree."""
    a, genes = np.eye(n), rng.random((n, 2, markers)) < rng.uniform(0.1, 0.9, markers)
    for i in range(founders, n):
        pair = rng.choice(i, 2, replace=False)
        a[i, :i] = a[:i, i] = a[pair, :i].mean(axis=0)
        a[i, i] = 1 + a[pair[0], pair[1]] / 2
        genes[i] = genes[pair[:, None], rng.integers(2, size=(2, markers)), np.arange(markers)]
    return a, genes.sum(axis=1).astype(float)


@pytest.mark.parametrize(("n", "founders"), [(3, 2), (8, 3), (60, 20), (200, 6), (1100, 100)])
def test_the_inverse_of_a_pedigrees_matrix(n, founders):
    a, _ = bred(np.random.default_rng(n), n, founders, 1)
    [note] = inverse_warnings(np.linalg.inv(a).round(5), "k.txt")
    assert note.is_warning and note.startswith("k.txt: this looks like the inverse")
    assert inverse_warnings(a, "k.txt") == ()


@pytest.mark.parametrize("n", [60, 200])
def test_the_inverse_of_a_blended_genomic_matrix(n):
    a, dosages = bred(np.random.default_rng(n), n, 20)
    g = centred_kinship(dosages)
    for matrix in (g + 0.01 * np.eye(n), 0.95 * g + 0.05 * a):
        assert inverse_warnings(np.linalg.inv(matrix), "k") and not inverse_warnings(matrix, "k")


@pytest.mark.parametrize("method", KINSHIP_METHODS)
def test_no_estimator_is_taken_for_an_inverse(method):
    rng = np.random.default_rng(0)
    for n in (4, 10, 25, 80):
        panels = [random_dosages(rng, n, 200, groups) for groups in (1, 2)]
        panels += [bred(rng, n, 3, 200)[1], 2.0 * rng.integers(2, size=(n, 200))]
        for dosages in panels:
            kinship = mmr2.estimate_kinship(frames(dosages)["geno"], kinship_method=method).kinship.to_numpy()
            for ridge in (0, 0.01, 0.05):
                assert inverse_warnings(kinship + ridge * np.eye(n), "k") == ()
