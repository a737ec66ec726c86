"""The arrays of lmm/multitrait against dense algebra on the observed cells."""

import numpy as np
import pytest
from scipy import linalg, optimize, stats

from mmr2.lmm.multitrait.correlations import Components
from mmr2.lmm.multitrait.fitting import estimate
from mmr2.lmm.multitrait.likelihood import Solution
from mmr2.lmm.multitrait.markers import JointKernel
from mmr2.lmm.multitrait.traits import Traits
from mmr2.lmm.records import Records
from mmr2.lmm.spectrum import Spectrum
from tests.support import centred_kinship, random_dosages


class Dense:
    """Weighted traits in very different units, each with a covariate of its own."""

    def __init__(self, missing, n=50, t=3, seed=0, genetic=None, shift=0.1):
        rng = np.random.default_rng(seed)
        self.dosages = random_dosages(rng, n, 80)
        self.kinship, self.weights = centred_kinship(self.dosages) + shift, rng.uniform(0.5, 2, n)
        genetic = rng.normal(size=(t, t)) if genetic is None else np.array(genetic, float)
        y = (self.dosages - 1) @ rng.normal(size=(80, len(genetic))) @ genetic / 6 + rng.normal(size=(n, t))
        self.y = np.where(rng.random((n, t)) < missing, np.nan, y * 10.0 ** (np.arange(t) % 3))
        self.designs = [np.c_[np.ones(n), rng.normal(size=n)] for _ in range(t)]
        self.seen = ~np.isnan(self.y.T).ravel()
        self.x, self.values = linalg.block_diag(*self.designs)[self.seen], self.y.T.ravel()[self.seen]

    @property
    def traits(self):
        spectrum = Spectrum.of(self.kinship, Records(np.arange(len(self.y)), self.weights))
        return Traits.of(spectrum, self.y, self.designs)

    def v(self, parts):
        whole = np.kron(parts[0], self.kinship) + np.kron(parts[1], np.diag(1 / self.weights))
        return whole[np.ix_(self.seen, self.seen)]

    def solve(self, parts, x):
        inverse = np.linalg.inv(self.v(parts))
        covariance = np.linalg.inv(x.T @ inverse @ x)
        return covariance @ x.T @ inverse @ self.values, covariance

    def loglik(self, parts, restricted, x=None):
        x = self.x if x is None else x
        beta, covariance = self.solve(parts, x)
        factor = stats.Covariance.from_cholesky(np.linalg.cholesky(self.v(parts)))
        loglik = stats.multivariate_normal.logpdf(self.values, x @ beta, factor)
        return loglik + restricted * np.linalg.slogdet(2 * np.pi * covariance @ x.T @ x)[1] / 2

    def with_marker(self, marker):
        return np.c_[self.x, np.kron(np.eye(self.y.shape[1]), marker[:, None])[self.seen]]

    def maximum(self, restricted, x=None):
        t, scale = self.y.shape[1], np.nanstd(self.y, axis=0)[:, None]

        def parts(values):
            factors = scale * values.reshape(2, t, t)
            return factors @ factors.mT

        start = np.array([np.eye(t)] * 2).ravel() * 0.7
        found = optimize.minimize(lambda values: -self.loglik(parts(values), restricted, x), start, tol=1e-5)
        return parts(found.x), -found.fun


GAPS = pytest.mark.parametrize("missing", [0, 0.15, 0.55])


@GAPS
@pytest.mark.parametrize("restricted", [False, True])
def test_likelihood_and_gradient_are_those_of_the_observed_cells(missing, restricted):
    dense, factors = Dense(missing), np.random.default_rng(1).normal(size=(3, 3, 5))
    traits, (*parts, change) = dense.traits, factors @ factors.mT / 5
    assert (traits.cells is not None) == (missing > 0.5)
    solution = Solution.at(traits, np.array(parts), restricted=restricted)
    assert solution.loglik == pytest.approx(dense.loglik(solution.covariances, restricted), abs=1e-7)
    for part, step in enumerate(1e-6 * np.eye(2)[:, :, None, None] * change):
        up, down = (
            Solution.at(traits, parts + sign * step, restricted=restricted).loglik for sign in (1, -1)
        )
        assert np.vdot(solution.gradient[part], change) == pytest.approx((up - down) / 2e-6, rel=1e-5)


@GAPS
def test_marker_effects_are_generalised_least_squares(missing):
    dense = Dense(missing)
    null, marker = estimate(dense.traits, restricted=True), dense.dosages[:, 0]
    effects = JointKernel.of(null).effects(null.traits.spectrum.rotate_markers(marker[None]))
    beta, covariance = dense.solve(null.covariances, dense.with_marker(marker))
    beta, covariance, common = beta[-3:], covariance[-3:, -3:], np.array([1.0, 5, 20])
    np.testing.assert_allclose([effects.beta[0], effects.se[0]], [beta, covariance.diagonal() ** 0.5], 1e-6)
    one = dense.solve(null.covariances, np.c_[dense.x, dense.with_marker(marker)[:, -3:] @ common])
    contrasts = linalg.null_space(common[None]).T
    statistics = [
        beta @ np.linalg.solve(covariance, beta),
        one[0][-1] ** 2 / one[1][-1, -1],
        contrasts @ beta @ np.linalg.solve(contrasts @ covariance @ contrasts.T, contrasts @ beta),
    ]
    np.testing.assert_allclose(effects.p_values(common)[:, 0], stats.chi2.sf(statistics, [3, 1, 2]), 1e-6)


@pytest.mark.parametrize(("missing", "restricted"), [(0.15, False), (0.5, True)])
def test_a_refit_reaches_the_dense_maximum(missing, restricted):
    dense = Dense(missing, n=60, t=2, seed=4)
    null, marker = estimate(dense.traits, restricted=restricted), dense.dosages[:, 0]
    rotated = null.traits.spectrum.rotate_markers(marker[None])[0]
    effects, found = JointKernel.of(null).refit(rotated, np.ones(2, bool))
    parts, best = dense.maximum(restricted, x := dense.with_marker(marker))
    np.testing.assert_allclose(effects.beta[0], dense.solve(parts, x)[0][-2:], rtol=5e-3)
    assert restricted or found.loglik == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("genetic", [[[1, 1]], [[0, 1]], [[0, 0]]], ids=["one factor", "h2 = 0", "nothing"])
def test_a_singular_genetic_matrix_converges(genetic):
    dense = Dense(0, n=40, t=2, seed=2, genetic=genetic)
    found = estimate(dense.traits, restricted=True)
    assert found.loglik == pytest.approx(dense.maximum(True)[1], abs=1e-4)
    assert np.linalg.eigvalsh(found.parts[0])[0] < 1e-6
    r, se = Components.of(found).correlations((1, 0))
    assert not abs(r[0, 1]) < 0.999
    assert np.isnan(se[0, 1])


def test_an_indefinite_kinship_keeps_v_positive_definite():
    dense = Dense(0, genetic=5 * np.eye(3))
    dense.kinship -= 0.3 * np.eye(50)
    found = estimate(dense.traits, restricted=False)
    assert found.loglik == pytest.approx(dense.loglik(found.covariances, False), abs=1e-6)


def test_standard_errors_are_the_spread_of_the_correlations():
    rng = np.random.default_rng(0)
    kinship = centred_kinship(random_dosages(rng, 300, 100))
    spectrum = Spectrum.of(kinship / kinship.diagonal().mean(), Records.one_each(300))
    root, found = spectrum.vectors * spectrum.values.clip(0) ** 0.5, []
    for _ in range(120):
        y = root @ rng.normal(size=(300, 2)) @ [[1, 0.5], [0, 0.9]] + rng.normal(size=(300, 2))
        fit = Components.of(estimate(Traits.of(spectrum, y, [np.ones((300, 1))] * 2), restricted=True))
        found.append([[each[0, 1] for each in fit.correlations(mix)] for mix in ((1, 0), (0, 1), (1, 1))])
        found[-1].append([each[0] for each in fit.heritabilities])
    values, errors = np.array(found).T
    np.testing.assert_allclose(values.mean(axis=1), [0.486, 0, 0.245, 0.5], atol=0.04)
    np.testing.assert_allclose(errors.mean(axis=1), values.std(axis=1), rtol=0.2)
