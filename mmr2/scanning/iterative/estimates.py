"""From scores and variances to the columns of a scan, with the strongest markers solved."""

import math

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.runner import split
from mmr2.lmm.iterative.linear import LinearScoreTest
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.iterative.operator import WIDTH
from mmr2.lmm.iterative.steps import system_of
from mmr2.markers import MarkerSet
from mmr2.models.statistics import r2_lr
from mmr2.progress import listening, track
from mmr2.scanning.blocks import FLAGS
from mmr2.scanning.iterative.blocks import Screen

SOLVED_BELOW = 1e-3
# How far log λ may move when a marker joins the model.
_SHIFTS = np.linspace(-1.5, 1.5, 601)
_BATCH = 2 * WIDTH


def marker_estimates(
    model: IterativeModel, screen: Screen, markers: MarkerSet, rows: Ints, found: Arrays, most: int
) -> Arrays:
    """What ``scan_table`` takes, from what the ``screen`` has ``found``. At ``most`` so many are solved."""
    test, effects, n = screen.test, screen.effects, len(model.y)
    assert effects is not None
    score, variance, doubtful, chi2 = (found.pop(name) for name in ("score", "variance", "doubtful", "chi2"))
    chi2 /= test.rss / n if isinstance(test, LinearScoreTest) else 1
    estimates = found | _linear(model, score / variance, variance, effects.rss)
    estimates["p_error"] = test.scores.error * chi2
    # Where V is diagonal for both, the screen has given exact variances.
    exact = test.scores.ratio == effects.scores.ratio == 0
    estimates["solved"] = np.full(len(rows), exact)
    estimates["h2"] = np.full(len(rows), np.nan if model.share else 0.0)
    strength = np.where(doubtful & ~np.isnan(variance), 0, found["p"])
    chosen = np.lexsort((-chi2, strength))[: min(most, int((strength < SOLVED_BELOW).sum()))]
    spans = split(0, len(chosen), _BATCH)
    for span in track(spans, "Strongest markers", len(spans)):
        some = chosen[slice(*span)]
        with listening(None):
            for name, values in _solved(model, screen, markers.centred(rows[some])).items():
                estimates[name][some] = values
    collinear = np.isnan(estimates["lrt"])
    for name in estimates.keys() - {"solved"}:
        estimates[name][collinear] = np.nan
    baseline = r2_lr(model.fit)
    left = (1 - baseline) * np.exp(-estimates["lrt"] / n)
    rough = np.where(estimates["solved"], 0, effects.scores.error * estimates["lrt"])
    return estimates | {
        "flag": np.where(collinear, FLAGS.index("collinear"), 0).astype(np.uint8),
        "statistic": estimates["lrt"],
        "r2_baseline": np.full(len(rows), baseline),
        "log10_p_mc_se": estimates.pop("p_error") / (2 * math.log(10)),
        "r2_lr_mc_se": left * np.hypot(2 * np.linalg.norm(model.loglik_noise), rough) / n,
    }


def _linear(model: IterativeModel, beta: Floats, variance: Floats, rss: Floats | float) -> Arrays:
    left = np.maximum(1 - beta**2 * variance / rss, 1e-14)
    se = np.sqrt(rss * left / variance / (model.rotated.residual_df - 1))
    return {"beta": beta, "se": se, "lrt": -len(model.y) * np.log(left)}


def _solved(model: IterativeModel, screen: Screen, centred: Floats) -> Arrays:
    test, effects = screen.test, screen.effects
    assert effects is not None
    found = test.scores.solve(system_of(test.scores, model.effects), centred)
    result = test.tests(centred, found) | {"solved": np.ones(len(centred), bool)}
    score, variance, unit, fall = found["score"], found["variance"], 1.0, 0.0
    if isinstance(test, LinearScoreTest):
        unit, fall = test.rss / len(model.y), test.scores.residual @ test.scores.residual / test.rss - 1
    slope = score * (2 * found["score_slope"] - score * (found["variance_slope"] / variance + fall))
    result["p_error"] = np.abs(slope / (variance * unit)) * test.ratio_error
    if effects is not test:
        found = effects.scores.solve(system_of(effects.scores, model.effects), centred)
    return result | _at_own_ratio(model, effects, found)


def _at_own_ratio(model: IterativeModel, effects: LinearScoreTest, found: Arrays) -> Arrays:
    """Each marker's ML fit, with β and the log of its information linear in log λ."""
    variance, spectrum, n = found["variance"], model.spectrum, len(model.y)
    beta = found["score"] / variance
    ratios = np.minimum(effects.scores.ratio * np.exp(_SHIFTS), spectrum.reach)
    shifts = np.log(ratios / effects.scores.ratio)[:, None] if effects.scores.ratio else 0 * ratios[:, None]
    grid, nodes = model.rotated.grid, model.rotated.at_nodes
    between = grid.weights_at(np.log1p(ratios * grid.axis.high) - np.log1p(ratios * grid.axis.low)).T
    rss, fall = (
        n * np.exp(between @ np.log(nodes.var_residual)),
        2 * (between @ nodes.loglik - model.fit.loglik),
    )
    every = _linear(
        model,
        beta + shifts * (found["score_slope"] - beta * found["variance_slope"]) / variance,
        variance * np.exp(shifts * found["variance_slope"] / variance),
        rss,
    )
    every["lrt"] = np.maximum(every["lrt"] + fall, 0)
    best, columns = np.nan_to_num(every["lrt"]).argmax(axis=0), np.arange(len(beta))
    explained = ratios[best] * spectrum.scale
    return {name: values[best, columns] for name, values in every.items()} | {
        "h2": explained / (1 + explained)
    }
