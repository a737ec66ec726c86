"""Profile likelihoods, simulated responses and marker sets, against dense algebra and plain refits."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from mmr2.lmm.marker_sets import fit_marker_set
from mmr2.lmm.model import MixedModel
from mmr2.lmm.profiles import heritability_limits, maximum_logliks
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.records import Records
from mmr2.lmm.sampling import draw_responses
from tests.support import centred_kinship, dense_profile, polygenic_trait, random_dosages

DESIGNS = ["plain", "weighted", "indefinite", "records", "line effect"]


def example(design, seed=0, n=60):
    rng = np.random.default_rng(seed)
    dosages = random_dosages(rng, n, 80)
    kinship = centred_kinship(dosages) - 0.1 * np.eye(n) * (design == "indefinite")
    replicated = design in ("records", "line effect")
    owner = np.arange(n).repeat(rng.integers(1, 4, n) if replicated else 1)
    weights = np.ones(len(owner)) if design == "plain" else rng.uniform(0.5, 2, len(owner))
    y = polygenic_trait(rng, dosages, 0.6)[owner] + 0.6 * rng.normal(size=len(owner)) / np.sqrt(weights)
    x = np.column_stack([np.ones(len(y)), rng.normal(size=len(y))])
    effects = RandomEffects(kinship, Records(owner, weights), design == "line effect")
    return MixedModel(y + x[:, 1], x, x[:, :1], effects), dosages - dosages.mean(axis=0)


def covariance(model, genetic, line, residual):
    effects, owner = model.effects, model.effects.records.owner
    between = genetic * effects.kinship + line * np.eye(len(effects.kinship))
    return between[np.ix_(owner, owner)] + np.diag(residual / effects.records.weights)


def dense_loglik_at(model, h2, restricted=False):
    """The likelihood at one h², maximised over the line effect's part of the rest."""
    effects = model.effects

    def cost(part):
        line = part * (1 - h2) / effects.spectrum(0.0).scale if part else 0
        shape = covariance(model, h2 / effects.kinship_scale, line, (1 - part) * (1 - h2))
        return -dense_profile(model.y, model.x, shape, restricted)[0]

    if not effects.line_effect:
        return -cost(0)
    return -min(cost(0), optimize.minimize_scalar(cost, bounds=(0, 0.99), method="bounded").fun)


@pytest.mark.parametrize("design", DESIGNS)
def test_h2_limits_lie_where_the_dense_likelihood_has_fallen_by_1_92(design):
    model, _ = example(design, n=150)
    lower, upper = heritability_limits(model.effects, [model.x], model.y)[0, 0]
    assert 0 < lower < model.fit.h2 < upper < 1
    falls = [model.fit.loglik - dense_loglik_at(model, h2) for h2 in (lower, upper)]
    assert falls == pytest.approx([1.9207] * 2, abs=0.03 if design == "line effect" else 1e-3)


@pytest.mark.parametrize("design", DESIGNS)
def test_reml_h2_and_its_limits_equal_dense_algebra(design):
    model, _ = example(design, n=150 if design != "line effect" else 100)
    lower, upper = heritability_limits(model.effects, [model.x], model.y)[0, 1]
    best = optimize.minimize_scalar(
        lambda h2: -dense_loglik_at(model, h2, True), bounds=(lower, upper), options={"xatol": 1e-5}
    )
    assert model.h2_reml == pytest.approx(best.x, abs=1e-4)
    falls = [-best.fun - dense_loglik_at(model, h2, True) for h2 in (lower, upper)]
    assert falls == pytest.approx([1.9207] * 2, abs=0.03 if design == "line effect" else 1e-3)


def test_h2_limit_is_zero_when_kinship_is_not_needed():
    model, _ = example("plain")
    noise = np.random.default_rng(1).normal(size=len(model.y))
    lower, upper = heritability_limits(model.effects, [model.x], noise)[0, 0]
    assert lower == 0 < upper < 0.9


@pytest.mark.parametrize("design", DESIGNS)
def test_many_responses_at_once_equal_single_fits(design):
    model, _ = example(design)
    responses = draw_responses(model, 6, np.random.default_rng(0))
    single = [replace(model, y=y).fit.loglik for y in responses.T]
    together = maximum_logliks(model.effects, [model.x], responses)[0]
    assert together == pytest.approx(single, abs=5e-3 if design == "line effect" else 1e-7)


@pytest.mark.parametrize("design", DESIGNS)
def test_drawn_responses_have_the_fitted_mean_and_covariance(design):
    model, _ = example(design, n=40)

    def reml(share):
        def shape(log_ratio):
            genetic = share / model.effects.kinship_scale
            return covariance(model, np.exp(log_ratio) * genetic, np.exp(log_ratio) * (1 - share), 1)

        found = optimize.minimize_scalar(
            lambda log_ratio: -dense_profile(model.y, model.x, shape(log_ratio), restricted=True)[0],
            bounds=(-8, min(5, np.log(model.effects.spectrum(share).max_ratio))),
            method="bounded",
        )
        return found.fun, shape(found.x)

    shares = np.linspace(0, 1, 21) if model.effects.line_effect else [1.0]
    v = min(map(reml, shares), key=lambda pair: pair[0])[1]
    residual = model.y - model.x @ dense_profile(model.y, model.x, v)[1]
    v *= residual @ np.linalg.solve(v, residual) / (len(v) - 2)
    drawn = draw_responses(model, 20_000, np.random.default_rng(0)) - model.fit.fitted_marginal[:, None]
    white = np.linalg.solve(np.linalg.cholesky(v), drawn)
    assert np.abs(white @ white.T / 20_000 - np.eye(len(v))).max() < 0.04
    assert white.var() == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("with_kinship", [True, False])
@pytest.mark.parametrize("design", DESIGNS[:4])
def test_marker_sets_equal_refits(design, with_kinship):
    model, dosages = example(design)
    model = model if with_kinship else replace(model, effects=model.effects.without_kinship)
    markers = dosages[:, :4]
    found, full = fit_marker_set(model, markers), model.with_columns(markers).fit
    alone = [model.with_columns(markers[:, [j]]).fit for j in range(4)]
    others = [model.with_columns(np.delete(markers, j, axis=1)).fit for j in range(4)]
    assert (found.lrt, found.df) == (pytest.approx(2 * (full.loglik - model.fit.loglik), abs=1e-6), 4)
    assert found.alone.lrt == pytest.approx([2 * (fit.loglik - model.fit.loglik) for fit in alone], abs=1e-6)
    assert found.alone.beta == pytest.approx([fit.beta[-1] for fit in alone], abs=1e-6)
    assert found.alone.se == pytest.approx([fit.se[-1] for fit in alone], abs=1e-6)
    assert found.conditional.lrt == pytest.approx(
        [2 * (full.loglik - fit.loglik) for fit in others], abs=1e-6
    )
    assert found.conditional.beta == pytest.approx(full.beta[-4:], abs=1e-6)
    assert found.conditional.se == pytest.approx(full.se[-4:], abs=1e-6)


def test_marker_sets_leave_out_constant_held_and_repeated_markers():
    model, dosages = example("plain")
    model = model.with_columns(dosages[:, :1])
    markers = np.column_stack([np.zeros(60), dosages[:, :3], -dosages[:, 1]])
    found = fit_marker_set(model, markers)
    assert list(np.isnan(found.alone.lrt)) == [True, True, False, False, False]
    assert list(np.isnan(found.conditional.lrt)) == [True, True, False, False, True]
    assert (found.lrt, found.df) == (pytest.approx(fit_marker_set(model, dosages[:, 1:3]).lrt), 2)
