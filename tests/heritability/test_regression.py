"""GCR against the paper's formulas applied pair by pair, and against numerical integration."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import mmr2
from mmr2.heritability import tiles
from mmr2.heritability.regression import PairSums
from mmr2.heritability.thresholds import Thresholds


def expected_product(x, thresholds, in_study, control_share):
    """E[Z | both selected] when the liabilities have correlation x."""

    def first_case_second_case(first):
        return stats.norm.pdf(first) * stats.norm.sf((thresholds[1] - x * first) / np.sqrt(1 - x**2))

    both = integrate.quad(first_case_second_case, thresholds[0], 12, epsabs=1e-15, epsrel=1e-13)[0]
    one, two = stats.norm.sf(thresholds)
    joint = np.array([[1 - one - two + both, two - both], [one - both, both]])
    selected = joint * np.outer([control_share, 1], [control_share, 1])
    z = [(np.array([0, 1]) - p) / np.sqrt(p * (1 - p)) for p in in_study]
    return z[0] @ selected @ z[1] / selected.sum()


def coefficients(fitted, i, j):
    first = fitted.c[i] * fitted.c[j]
    return first, first * (fitted.t[i] * fitted.t[j] / 2 - fitted.b[i] * fitted.b[j])


@pytest.mark.parametrize(
    ("prevalence", "cases", "in_study"),
    [(0.01, 5, (0.5, 0.5)), (0.001, 3, (0.3, 0.3)), (0.3, 3, (0.3, 0.3)), (0.01, 4, (0.2, 0.7))],
)
def test_both_coefficients_equal_numerical_integration(prevalence, cases, in_study):
    fitted = Thresholds(np.arange(10) < cases, prevalence, special.logit(np.tile(in_study, 5)))
    share, step = prevalence * (10 - cases) / (cases * (1 - prevalence)), 2e-4
    below, at, above = (expected_product(x, fitted.t[:2], in_study, share) for x in (-step, 0, step))
    numerical = (above - below) / (2 * step), (above - 2 * at + below) / (2 * step**2)
    assert at == pytest.approx(0, abs=1e-10)
    assert coefficients(fitted, 0, 1) == pytest.approx(numerical, rel=1e-4)


def test_second_order_coefficient_is_half_the_printed_one():
    assert coefficients(Thresholds.fit(np.arange(10) < 5, 0.01), 0, 1)[1] == pytest.approx(1.750, abs=5e-4)


def brute_force(y, sex, g, k):
    """Both orders with their jackknives. With one binary covariate the logistic fit is the group means."""
    p, n = y.mean(), len(y)
    p_i = np.array([y[sex == level].mean() for level in sex])
    share, gap = k * (1 - p) / (p * (1 - k)), (p - k) / (p * (1 - k))
    k_i = share * p_i / (1 + share * p_i - p_i)
    t = stats.norm.isf(k_i)
    i, j = np.triu_indices(n, 1)
    spread = np.sqrt(p_i[i] * (1 - p_i[i]) * p_i[j] * (1 - p_i[j]))
    selected = (k_i[i] + (1 - k_i[i]) * share) * (k_i[j] + (1 - k_i[j]) * share)
    densities = stats.norm.pdf(t[i]) * stats.norm.pdf(t[j])
    z = (y[i] - p_i[i]) * (y[j] - p_i[j]) / spread
    u = densities * (1 - (p_i[i] + p_i[j]) * gap + p_i[i] * p_i[j] * gap**2) / (spread * selected) * g[i, j]
    v = u * g[i, j] * (t[i] * t[j] / 2 - densities * gap**2 / selected)
    cases, controls = t[y == 1], t[y == 0]
    total = (
        1 + k * (1 - k) * (cases.mean() - controls.mean()) ** 2 + k * cases.var() + (1 - k) * controls.var()
    )

    def fits(used):
        a, b, response = u[used], v[used], z[used]
        first = a @ response / (a @ a)
        second = optimize.newton(lambda h: (response - h * a - h**2 * b) @ (a + 2 * h * b), first, tol=1e-12)
        return np.array([first, second]) / total

    left_out = np.array([fits((i != who) & (j != who)) for who in range(n)])
    return fits(i >= 0), np.sqrt((n - 1) / n * ((left_out - left_out.mean(axis=0)) ** 2).sum(axis=0))


@pytest.mark.parametrize("with_sex", [False, True])
def test_estimates_and_jackknives_equal_brute_force(small, grm, estimate, with_sex):
    sex = small.covariates["sex"].to_numpy() * with_sex
    h2, se = brute_force(small.pheno["status"].to_numpy(), sex, grm.to_numpy(), 0.01)
    rows = estimate({"covariates": small.covariates if with_sex else None}).estimates().loc[["gcr", "gcr2"]]
    np.testing.assert_allclose(rows["h2"], h2, rtol=1e-6)
    np.testing.assert_allclose(rows["se"], se, rtol=1e-6)
    np.testing.assert_allclose(rows["upper"], h2 + 1.959964 * se, rtol=1e-6)
    assert (rows["var_threshold"] > 0).all() == with_sex


@pytest.mark.parametrize("missing", [0, 0.1])
def test_ragged_tiles_over_several_passes_equal_the_whole_matrix(small, monkeypatch, missing):
    monkeypatch.setattr(tiles, "_TILES_AT_ONCE", 4)
    monkeypatch.setattr(tiles, "_BLOCK_CELLS", 200 * 130)
    geno = small.geno.mask(np.random.default_rng(0).random(small.geno.shape) < missing)
    study = mmr2.load_study(pheno=small.pheno, geno=geno, maf=0, kinship_method="standardised")
    fitted, matrix = Thresholds.fit(small.pheno["status"].to_numpy() == 1, 0.01), study.kinship.to_numpy()
    whole = PairSums.of(fitted, tiles.HeldRelationships(matrix)).by_individual
    streamed = tiles.StreamedRelationships(study.markers, 1, complete=not missing, side=47)
    for source in (streamed, tiles.HeldRelationships(matrix, 47)):
        np.testing.assert_allclose(PairSums.of(fitted, source).by_individual, whole, atol=1e-5)


def test_orders_agree_where_the_second_term_vanishes(small, estimate):
    rows = estimate({"pheno": small.pheno.assign(status=np.arange(200) % 2)}, prevalence=0.5).estimates()
    assert rows.at["gcr2", "h2"] == rows.at["gcr", "h2"]


def test_grouped_pairs_lie_around_the_estimate(estimate):
    result = estimate()
    x, y, pairs = (result.pairs[name] for name in ("relationship", "similarity", "pairs"))
    assert pairs.sum() == 200 * 199 // 2
    assert (pairs * x) @ y / ((pairs * x) @ x) == pytest.approx(result.table["h2"][0], abs=0.03)
