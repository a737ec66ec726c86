"""The sparse equations against dense algebra."""

import numpy as np
import pytest
from scipy import sparse

from mmr2.lmm.records import Records
from mmr2.lmm.sparse.equations import Equations, indicators
from mmr2.lmm.sparse.likelihood import SparseLikelihood
from mmr2.lmm.variances import Likelihood


def crossed(seed, lines, sites):
    """Unbalanced lines, line × site, line × year and blocks within sites; weights and a covariate."""
    rng, n = np.random.default_rng(seed), 260
    line, site, year, block = (rng.integers(count, size=n) for count in (lines, sites, 2, 3))
    terms = [line, line * sites + site, line * 2 + year, site * 3 + block]
    terms = [np.unique(term, return_inverse=True)[1] for term in terms]
    x, weights = np.column_stack([np.ones(n), rng.normal(size=n), year]), rng.uniform(0.3, 3, n)
    y = sum(sd * rng.normal(size=n)[term] for sd, term in zip([1, 0.7, 0, 0.5], terms, strict=True))
    return terms, x, weights, y + rng.normal(size=n) / np.sqrt(weights), site


def dense(terms, x, weights, y, restricted):
    matrices = [(term[:, None] == term).astype(float) for term in terms]
    return Likelihood(matrices, Records(np.arange(len(y)), weights), x, y, restricted)


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize(("lines", "sites"), [(40, 3), (4, 30)])
def test_the_maximum_is_that_of_the_dense_likelihood(restricted, lines, sites):
    terms, x, weights, y, site = crossed(1, lines, sites)
    equations = Equations(terms, sparse.csr_array(x), weights, [site])
    found = SparseLikelihood(equations, y, restricted).maximum()
    expected = dense(terms, x, weights, y, restricted).maximum()
    assert found.loglik == pytest.approx(expected.loglik, abs=1e-6)
    np.testing.assert_allclose(found.values, expected.values, atol=1e-4)
    np.testing.assert_allclose(found.se, expected.se, rtol=2e-3)


def test_a_variance_of_zero_has_the_dense_slopes():
    terms, x, weights, y, _ = crossed(2, 40, 3)
    values = np.array([0.8, 0, 0.3, 0, 1.1])
    found = SparseLikelihood(Equations(terms, sparse.csr_array(x), weights), y).at(values)
    expected = dense(terms, x, weights, y, True)._at(values)
    assert found.loglik == pytest.approx(expected.loglik, abs=1e-6)
    for ours, theirs in zip(found.slopes(), expected.slopes(), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-4)


def test_fixed_lines_have_the_errors_of_generalised_least_squares():
    terms, x, weights, y, _ = crossed(3, 40, 3)
    equations, values = Equations(terms, sparse.csr_array(x[:, 1:]), weights), np.array([0.5, 0.2, 0.3, 1.2])
    solution = SparseLikelihood(equations, y, fixed=1).at(values)
    design = np.column_stack([indicators(terms[0]).toarray(), x[:, 1:]])
    v = sum(value * (t[:, None] == t) for value, t in zip(values, terms[1:], strict=False))
    whitened = np.linalg.solve(v + np.diag(values[-1] / weights), design)
    covariance = np.linalg.inv(design.T @ whitened)
    places = np.concatenate([equations.places[0], equations.places[-1]])
    rows = sparse.eye_array(equations.design.shape[1], format="csr")[places]
    np.testing.assert_allclose(solution.effects[places], covariance @ whitened.T @ y, atol=1e-8)
    np.testing.assert_allclose(solution.variances(rows), covariance.diagonal(), rtol=1e-7)


def test_a_term_that_the_fixed_effects_span_is_found():
    terms, x, weights, y, _ = crossed(4, 40, 3)
    equations = Equations([terms[0], x[:, 2].astype(int)], sparse.csr_array(x), weights)
    assert SparseLikelihood(equations, y).spanned().tolist() == [False, True]
