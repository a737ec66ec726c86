"""GCR against the paper's formulas applied pair by pair, and against numerical integration."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import mmr2
from mmr2.heritability import regression, tiles
from mmr2.heritability.regression import PairSums
from mmr2.heritability.thresholds import Thresholds
from mmr2.simulate import simulate_case_control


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
    fitted = Thresholds(np.arange(10) < cases, prevalence, special.logit(np.tile(in_study, 5)), np.eye(10))
    share, step = prevalence * (10 - cases) / (cases * (1 - prevalence)), 2e-4
    below, at, above = (expected_product(x, fitted.t[:2], in_study, share) for x in (-step, 0, step))
    numerical = (above - below) / (2 * step), (above - 2 * at + below) / (2 * step**2)
    assert at == pytest.approx(0, abs=1e-10)
    assert coefficients(fitted, 0, 1) == pytest.approx(numerical, rel=1e-4)


def test_second_order_coefficient_is_half_the_printed_one():
    assert coefficients(Thresholds.fit(np.arange(10) < 5, 0.01), 0, 1)[1] == pytest.approx(1.750, abs=5e-4)


def fitted_by_sex(y, sex, k, counts):
    """Pᵢ, Kᵢ and 1 + σt², each individual counted ``counts`` times. The logistic fit is the sexes' means."""
    p = np.average(y, weights=counts)
    p_i = np.array([np.average(y, weights=counts * (sex == level)) for level in (0, sex.max())])[sex]
    share = k * (1 - p) / (p * (1 - k))
    k_i = share * p_i / (1 + share * p_i - p_i)
    return (
        p_i,
        k_i,
        1 + np.cov(stats.norm.isf(k_i), aweights=counts * np.where(y, k / p, (1 - k) / (1 - p)), ddof=0),
    )


def influence_on_total(y, sex, k):
    """By numerical differences, among those of the same status."""
    above, below = (
        np.array([fitted_by_sex(y, sex, k, counts)[2] for counts in 1 + step * np.eye(len(y))])
        for step in (1e-3, -1e-3)
    )
    slopes = (above - below) / 2e-3
    return slopes - np.array([slopes[y == status].mean() for status in y])


def brute_force(y, sex, g, k):
    """Both orders with their standard errors, from a literal jackknife and a list of the pairs."""
    p, n = y.mean(), len(y)
    p_i, k_i, total = fitted_by_sex(y, sex, k, np.ones(n))
    share, gap = k * (1 - p) / (p * (1 - k)), (p - k) / (p * (1 - k))
    t = stats.norm.isf(k_i)
    i, j = np.triu_indices(n, 1)
    spread = np.sqrt(p_i[i] * (1 - p_i[i]) * p_i[j] * (1 - p_i[j]))
    selected = (k_i[i] + (1 - k_i[i]) * share) * (k_i[j] + (1 - k_i[j]) * share)
    densities = stats.norm.pdf(t[i]) * stats.norm.pdf(t[j])
    z = (y[i] - p_i[i]) * (y[j] - p_i[j]) / spread
    u = densities * (1 - (p_i[i] + p_i[j]) * gap + p_i[i] * p_i[j] * gap**2) / (spread * selected) * g[i, j]
    v = u * g[i, j] * (t[i] * t[j] / 2 - densities * gap**2 / selected)

    def fits(used):
        a, b, response = u[used], v[used], z[used]
        first = a @ response / (a @ a)
        second = optimize.newton(lambda h: (response - h * a - h**2 * b) @ (a + 2 * h * b), first, tol=1e-12)
        return np.array([first, second])

    def pair_variance(h, b):
        residual, gradient = z - h * u - h**2 * b, u + 2 * h * b
        return ((residual * gradient) ** 2).sum() / (gradient @ gradient - 2 * residual @ b) ** 2

    whole, left_out = fits(i >= 0), np.array([fits((i != who) & (j != who)) for who in range(n)])
    influence = left_out.mean(axis=0) - left_out
    for score in ((y - p_i) * (sex == level) for level in set(sex)):
        influence -= np.outer(score, score @ influence) / (score @ score)
    influence -= np.outer(influence_on_total(y, sex, k), whole / total)
    pairs = np.array([pair_variance(whole[0], 0 * v), pair_variance(whole[1], v)])
    return whole / total, np.sqrt(np.maximum((influence**2).sum(axis=0) - pairs, pairs)) / total


@pytest.mark.parametrize("with_sex", [False, True])
@pytest.mark.parametrize(("markers", "true_h2"), [(100, 0.6), (800, 0)], ids=["individuals", "pairs alone"])
def test_estimates_and_errors_equal_brute_force(estimate, with_sex, markers, true_h2):
    made = simulate_case_control(
        individuals=200, markers=markers, h2=true_h2, case_fraction=0.4, sex_risk_ratio=3, seed=1
    )
    sex, p = made.covariates["sex"].to_numpy() * with_sex, made.geno.mean() / 2
    scaled = ((made.geno - 2 * p) / (2 * p * (1 - p)) ** 0.5).to_numpy()
    h2, se = brute_force(made.pheno["status"].to_numpy(), sex, scaled @ scaled.T / markers, 0.01)
    inputs = {"pheno": made.pheno, "geno": made.geno, "covariates": made.covariates if with_sex else None}
    rows = estimate(inputs).estimates().loc[["gcr", "gcr2"]]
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
    whole = PairSums.of(fitted, tiles.HeldRelationships(matrix))
    monkeypatch.setattr(regression, "_STRIP_CELLS", 47 * 10)
    streamed = tiles.StreamedRelationships(study.markers, 1, complete=not missing, side=47)
    for source in (streamed, tiles.HeldRelationships(matrix, 47)):
        sums = PairSums.of(fitted, source)
        np.testing.assert_allclose(sums.by_individual, whole.by_individual, atol=1e-5)
        np.testing.assert_allclose(sums.products, whole.products, rtol=1e-4)


def test_orders_agree_where_the_second_term_vanishes(small, estimate):
    rows = estimate({"pheno": small.pheno.assign(status=np.arange(200) % 2)}, prevalence=0.5).estimates()
    assert rows.at["gcr2", "h2"] == rows.at["gcr", "h2"]


def test_grouped_pairs_lie_around_the_estimate(estimate):
    result = estimate()
    x, y, pairs = (result.pairs[name] for name in ("relationship", "similarity", "pairs"))
    assert pairs.sum() == 200 * 199 // 2
    assert (pairs * x) @ y / ((pairs * x) @ x) == pytest.approx(result.table["h2"][0], abs=0.03)
