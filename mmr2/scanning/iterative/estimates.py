"""From scores and variances to the columns of a scan, with the strongest markers solved."""

import math

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.runner import split
from mmr2.lmm.iterative.linear import LinearScoreTest
from mmr2.lmm.iterative.marker_sets import fit_each
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.iterative.operator import WIDTH
from mmr2.lmm.iterative.steps import system_of
from mmr2.markers import MarkerSet
from mmr2.models.statistics import r2_lr
from mmr2.progress import listening, track
from mmr2.scanning.blocks import FLAGS
from mmr2.scanning.iterative.blocks import Screen

SOLVED_BELOW = 1e-3
_LARGE_LRT = 10.8
# Holding λ at the model's own lowers a marker's lrt by a share of about lrt / n. Beyond this it is refitted.
_REFITTED_FROM, _REFITTED_SHARE = 0.01, 0.25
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
    wanted = np.flatnonzero(
        (strength < SOLVED_BELOW) | (estimates["lrt"] > min(_LARGE_LRT, _REFITTED_FROM * n))
    )
    chosen = wanted[np.lexsort((-chi2[wanted], strength[wanted]))][:most]
    spans = split(0, len(chosen), _BATCH)
    for span in track(spans, "Strongest markers", len(spans)):
        some = chosen[slice(*span)]
        with listening(None):
            for name, values in _solved(model, screen, markers.centred(rows[some])).items():
                estimates[name][some] = values
    large = chosen[estimates["lrt"][chosen] > (_REFITTED_FROM * n if model.share else np.inf)]
    large = large[np.argsort(-estimates["lrt"][large])][: int(_REFITTED_SHARE * most)]
    # The design and the trait take some of each product's columns.
    for span in split(0, len(large), max(WIDTH, _BATCH - model.x.shape[1] - 1)):
        some = large[slice(*span)]
        for name, values in vars(fit_each(model, markers.centred(rows[some]))).items():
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
        unit, fall = (
            test.rss / len(model.y),
            float(test.scores.residual @ test.scores.residual) / test.rss - 1,
        )
    slope = score * (2 * found["score_slope"] - score * (found["variance_slope"] / variance + fall))
    result["p_error"] = np.abs(slope / (variance * unit)) * test.ratio_error
    if effects is not test:
        found = effects.scores.solve(system_of(effects.scores, model.effects), centred)
    return result | _linear(model, found["score"] / found["variance"], found["variance"], effects.rss)
