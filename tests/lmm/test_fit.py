import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import mmr2
from tests.support import centred_kinship, dense_maximum, dense_profile, polygenic_trait, random_dosages

SEEDS = range(6)


def problem(seed, h2=0.6, n=50):
    rng = np.random.default_rng(seed)
    dosages = random_dosages(rng, n)
    x = np.column_stack([np.ones(n), rng.normal(size=(n, 2))])
    return polygenic_trait(rng, dosages, h2) + x @ [5, 0.3, 0], x, centred_kinship(dosages) + 0.1


def r2_lr(*args, **kwargs):
    return mmr2.r2_statistics(mmr2.fit(*args, **kwargs)).r2_lr


@pytest.mark.parametrize("seed", SEEDS)
def test_fit_equals_dense_algebra(seed):
    y, x, kinship = problem(seed)
    fit = mmr2.fit(y, x, kinship)
    v = fit.var_genetic * kinship + fit.var_residual * np.eye(len(y))
    residual = y - x @ fit.beta
    assert fit.loglik == pytest.approx(stats.multivariate_normal.logpdf(residual, cov=v), abs=1e-7)
    assert fit.loglik == pytest.approx(dense_maximum(y, x, kinship)[1], abs=1e-6)
    assert fit.log_det_v == pytest.approx(np.linalg.slogdet(v)[1])
    assert fit.weighted_rss == pytest.approx(len(y))
    assert fit.aic == pytest.approx(-2 * fit.loglik + 10)
    assert fit.bic == pytest.approx(-2 * fit.loglik + 5 * np.log(len(y)))
    np.testing.assert_allclose(fit.blup, fit.var_genetic * kinship @ np.linalg.solve(v, residual), atol=1e-7)
    np.testing.assert_allclose(fit.se, np.sqrt(np.diag(dense_profile(y, x, v)[2])), rtol=1e-6)


def test_the_solver_for_huge_panels_gives_the_same_fit(monkeypatch):
    y, x, kinship = problem(0)
    blup, maximum = mmr2.fit(y, x, kinship).blup, dense_maximum(y, x, kinship)[1]
    monkeypatch.setattr("mmr2.lmm.spectrum.HUGE_MATRIX_ROWS", len(y))
    monkeypatch.delattr("scipy.linalg.eigh")
    fit = mmr2.fit(y, x, kinship)
    assert fit.loglik == pytest.approx(maximum, abs=1e-6)
    np.testing.assert_allclose(fit.blup, blup, atol=1e-6)


def test_cholesky_fit_agrees_at_the_estimates_and_with_scipy_elsewhere():
    y, x, kinship = problem(0)
    fit = mmr2.fit(y, x, kinship)
    again = mmr2.fit(y, x, kinship, var_genetic=fit.var_genetic, var_residual=fit.var_residual)
    assert dict(mmr2.r2_statistics(again)) == pytest.approx(dict(mmr2.r2_statistics(fit)))
    other = mmr2.fit(y, x, kinship, var_genetic=2.0, var_residual=0.5)
    expected = stats.multivariate_normal.logpdf(y, x @ other.beta, 2 * kinship + 0.5 * np.eye(len(y)))
    assert other.loglik == pytest.approx(expected)
    assert other.loglik < fit.loglik


@pytest.mark.parametrize("weighted", [False, True])
def test_without_kinship_the_statistics_are_least_squares(weighted):
    y, x, _ = problem(1)
    weights = np.linspace(1, 4, len(y)) if weighted else np.ones(len(y))
    ols, fit = sm.WLS(y, x, weights).fit(), mmr2.fit(y, x, weights=weights)
    for name, value in mmr2.r2_statistics(fit).items():
        if not name.startswith("rc_"):
            assert value == pytest.approx(ols.rsquared), name
    assert fit.loglik == pytest.approx(ols.llf)
    np.testing.assert_allclose([fit.beta, fit.se], [ols.params, ols.bse])


def test_covariates_in_the_null_give_the_partial_r2():
    y, x, _ = problem(2)
    expected = 1 - sm.OLS(y, x).fit().ssr / sm.OLS(y, x[:, :2]).fit().ssr
    statistics = mmr2.r2_statistics(mmr2.fit(y, x, null_X=x[:, :2]))
    assert [statistics.r2_lr, statistics.r2_w, statistics.rho2] == pytest.approx([expected] * 3)


@pytest.mark.parametrize("seed", SEEDS)
def test_r2_lr_ignores_order_unit_offset_and_scale(seed):
    y, x, kinship = problem(seed)
    expected = pytest.approx(r2_lr(y, x, kinship), abs=1e-7)
    order = np.random.default_rng(seed).permutation(len(y))
    assert r2_lr(y[order], x[order], kinship[np.ix_(order, order)]) == expected
    assert r2_lr(-1e-6 * y, x, kinship) == expected
    assert r2_lr(1e3 * y + 1e9, x, kinship) == expected
    assert r2_lr(y, x, 1e-4 * kinship) == expected
    assert r2_lr(y, x, 250 * kinship) == expected


@pytest.mark.parametrize("seed", range(20))
def test_r2_lr_never_falls_as_terms_are_added(seed):
    y, x, kinship = problem(seed, h2=seed / 20, n=25)
    fixed = [r2_lr(y, x[:, :count]) for count in (1, 2, 3)]
    mixed = [r2_lr(y, x[:, :count], kinship) for count in (1, 2, 3)]
    assert (np.diff([fixed, mixed], axis=0) >= -1e-9).all()
    assert (np.diff([fixed, mixed], axis=1) >= -1e-9).all()


def test_the_mean_direction_keeps_a_centred_kinship_off_the_bound():
    y, x, kinship = problem(3, h2=0.9, n=25)
    centred = kinship - 0.1
    assert mmr2.fit(y, None, centred, kinship_as_given=True).flag == "h2_at_upper_bound"
    shifted = centred + np.trace(centred) / len(y) ** 2
    assert mmr2.fit(y, None, centred).loglik == pytest.approx(
        dense_maximum(y, x[:, :1], shifted)[1], abs=1e-6
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_indefinite_kinship_is_used_where_v_is_positive_definite(seed):
    y, x, kinship = problem(seed, h2=0.95)
    kinship -= (np.linalg.eigvalsh(kinship)[0] + 0.1) * np.eye(len(y))
    fit = mmr2.fit(y, x, kinship)
    assert fit.var_genetic / fit.var_residual <= 9.9 + 1e-9
    assert fit.loglik == pytest.approx(dense_maximum(y, x, kinship)[1], abs=1e-6)
    with pytest.raises(mmr2.InputError, match="not positive definite"):
        mmr2.fit(y, x, kinship, var_genetic=20, var_residual=1)


def test_identity_kinship_gives_zero_heritability():
    y, x, _ = problem(0)
    fit = mmr2.fit(y, x, np.eye(len(y)))
    assert (fit.h2, fit.flag) == (0, "h2_at_lower_bound")


def test_redundant_columns_are_counted_by_rank():
    y, x, kinship = problem(0)
    fit = mmr2.fit(y, np.column_stack([x, x[:, 1] - x[:, 2]]), kinship)
    assert fit.rank == 3 and np.isnan(fit.beta[3])
    assert fit.bic == pytest.approx(mmr2.fit(y, x[:, 1:], kinship).bic)


@pytest.mark.parametrize("balanced", [False, True])
def test_records_with_line_effect_equal_a_dense_search(balanced):
    rng = np.random.default_rng(5)
    genetic, _, kinship = problem(5, h2=0.7, n=40)
    owner = np.repeat(np.arange(40), 3 if balanced else rng.integers(1, 5, 40))
    weights = np.ones(len(owner)) if balanced else rng.uniform(0.5, 2, len(owner))
    x = np.column_stack([np.ones(len(owner)), rng.normal(size=len(owner))])
    y = genetic[owner] + 0.5 * x[:, 1] + rng.normal(size=len(owner)) / np.sqrt(weights)
    z = np.eye(40)[owner]

    def cost(roots):
        shape = np.diag(1 / weights) + z @ (roots[0] ** 2 * kinship + roots[1] ** 2 * np.eye(40)) @ z.T
        return -dense_profile(y, x, shape)[0]

    best = optimize.minimize(cost, [0.5, 0.5], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    records = {"individual": owner, "weights": weights, "line_effect": True}
    fit = mmr2.fit(y, x, kinship, **records)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert np.array([fit.var_genetic, fit.var_line]) / fit.var_residual == pytest.approx(best.x**2, abs=1e-3)
    assert fit.null.var_line > 0 and fit.null.var_genetic == 0
    given = {name: getattr(fit, name) for name in ("var_genetic", "var_line", "var_residual")}
    dense = mmr2.fit(y, x, kinship, **records, **given)
    assert dict(mmr2.r2_statistics(dense)) == pytest.approx(dict(mmr2.r2_statistics(fit)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y, x, k: (np.ones_like(y), x, k), "constant"),
        (lambda y, x, k: (y[:4], x[:4], k[:4, :4]), "Too few individuals"),
        (lambda y, x, k: (y, x, k[:, :-1]), "not square"),
        (lambda y, x, k: (y, x, np.triu(k)), "not symmetric"),
        (lambda y, x, k: (y, x, 1 - np.eye(len(y))), "not a distance"),
        (lambda y, x, k: (y, x[1:], k), "one row for each"),
        (lambda y, x, k: (np.r_[np.nan, y[1:]], x, k), "missing or infinite value in row 0"),
        (lambda y, x, k: (y, np.column_stack([x, y]), k), "reproduce the trait"),
    ],
)
def test_bad_arrays_are_refused(change, message):
    with pytest.raises(mmr2.InputError, match=message):
        mmr2.fit(*change(*problem(0)))
