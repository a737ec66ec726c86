"""Several random terms against dense algebra and a general optimiser."""

import numpy as np
import pytest
from scipy import optimize

from mmr2.errors import InputError
from mmr2.lmm.records import Records
from mmr2.lmm.search import maximise
from mmr2.lmm.variances import Likelihood
from tests.support import centred_kinship, random_dosages


def dense(values, matrices, records, x, y, restricted):
    """The log-likelihood and the average information."""
    pick = np.ix_(records.owner, records.owner)
    parts = [*(matrix[pick] for matrix in matrices), np.diag(1 / records.weights)]
    inverse = np.linalg.inv(v := np.tensordot(values, parts, 1))
    information = x.T @ inverse @ x
    p = inverse - inverse @ x @ np.linalg.solve(information, x.T @ inverse)
    twice = (len(y) - restricted * x.shape[1]) * np.log(2 * np.pi) + np.linalg.slogdet(v)[1] + y @ p @ y
    working = np.array([part @ p @ y for part in parts])
    return -(twice + restricted * np.linalg.slogdet(information)[1]) / 2, working @ p @ working.T / 2


def problem(seed, count=3):
    rng = np.random.default_rng(seed)
    matrices = [centred_kinship(random_dosages(rng, 40, 30 * (k + 1), k + 2)) + 0.05 for k in range(count)]
    owner = np.sort(np.append(np.arange(40), rng.integers(40, size=25 * (seed % 2))))
    records = Records(owner, rng.uniform(0.5, 2, len(owner)) ** (seed % 3))
    genetic = rng.multivariate_normal(np.zeros(40), matrices[0] + 0.5 * matrices[1])
    x = np.column_stack([np.ones(len(owner)), rng.normal(size=len(owner))])
    return matrices, records, x, 5 + genetic[owner] + rng.normal(size=len(owner)) / np.sqrt(records.weights)


@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_maximum_is_that_of_a_general_optimiser(seed, restricted):
    given = (*problem(seed), restricted)
    found = Likelihood(*given).maximum()
    bounds = [(0, None)] * 3 + [(1e-4, None)]
    best = optimize.minimize(
        lambda values: -dense(values, *given)[0], np.full(4, 0.5), bounds=bounds, tol=1e-13
    )
    loglik, information = dense(found.values, *given)
    assert found.loglik == pytest.approx(loglik, abs=1e-7)
    assert found.loglik == pytest.approx(-best.fun, abs=1e-6)
    np.testing.assert_allclose(found.values, best.x, atol=1e-3)
    free = found.values > 0
    expected = np.sqrt(np.linalg.inv(information[np.ix_(free, free)]).diagonal())
    np.testing.assert_allclose(found.se[free], expected, rtol=1e-3)
    assert np.isnan(found.se[~free]).all()


@pytest.mark.parametrize(("unit", "offset", "scale"), [(1e-9, 0, 1e6), (1e9, 1e15, 1e-6)])
def test_units_change_nothing(unit, offset, scale):
    matrices, records, x, y = problem(1, 2)
    expected = Likelihood(matrices, records, x, y, True).maximum()
    found = Likelihood([matrices[0] * scale, matrices[1]], records, x, y * unit + offset, True).maximum()
    np.testing.assert_allclose(found.values * [scale, 1, 1] / unit**2, expected.values, atol=1e-5)


def test_proportional_matrices_have_a_sum_but_no_standard_errors():
    (matrix, _), *rest = problem(1, 2)
    one, two = (Likelihood(matrices, *rest, True).maximum() for matrices in ([matrix], [matrix, 3 * matrix]))
    assert two.loglik == pytest.approx(one.loglik, abs=1e-7)
    assert two.values @ [1, 3, 0] == pytest.approx(one.values[0], rel=1e-4)
    assert np.isnan(two.se[:2]).all()


def test_a_search_that_never_ends_is_an_error():
    class Slope:
        def __init__(self, values):
            self.loglik = values.sum()

        def slopes(self):
            return np.ones(1), np.eye(1)

    with pytest.raises(InputError, match="did not converge"):
        maximise(Slope, np.ones(1), np.zeros(1))
