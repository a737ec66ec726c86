"""Results do not depend on the unit of the trait or of the weights."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import centred_kinship, dense_maximum, frames, polygenic_trait, random_dosages

RNG = np.random.default_rng(2)
DOSAGES = random_dosages(RNG, 70, 120)
GENETIC = polygenic_trait(RNG, DOSAGES, 0.7)
CHANGES = [(1e-12, 0, 1e12), (1e12, 0, 1e-12), (1, 1e9, 3.0), (1e-6, -10, 1e24)]


def results(design, unit=1, offset=0, weight=1):
    rng = np.random.default_rng(3)
    owner = np.arange(70).repeat(1 if design == "plain" else 2)
    weights = rng.uniform(0.3, 3, len(owner))
    y = GENETIC[owner] + 0.5 * rng.normal(size=len(owner)) / np.sqrt(weights)
    pheno = pd.DataFrame({"y": y * unit + offset, "w": weights * weight}, [f"L{i}" for i in owner])
    replicates = "records" if design == "records" else "mean"
    study = mmr2.load_study(**(frames(DOSAGES) | {"pheno": pheno}), weights="w", replicates=replicates)
    found = mmr2.analyze(study, model="K", bootstrap=40, explain=["m1", "m2"], inflation_markers=0)
    models, scan = found.comparison.models, found.scans[0].table
    return {
        "models": models.filter(regex="^(h2|r2|rc|rho)"),
        "variances": models.filter(like="var_") / unit**2,
        "intervals": found.comparison.intervals[["lower", "upper"]],
        "scan": scan[["lrt", "p_value", "h2"]].assign(beta=scan["beta"] / unit, se=scan["se"] / unit),
        "markers": found.explanation.marker_r2[["p_value", "r2_lr_gain", "conditional_r2_lr_gain"]],
    }


@pytest.mark.parametrize("design", ["plain", "means", "records"])
def test_analyses(design):
    expected = results(design)
    for change in CHANGES:
        for name, table in results(design, *change).items():
            np.testing.assert_allclose(table, expected[name], atol=5e-4, err_msg=f"{name} {change}")


@pytest.mark.parametrize(("unit", "offset", "weight"), CHANGES)
def test_fit_equals_dense_algebra_with_weights_of_mean_one(unit, offset, weight):
    weights, kinship = np.linspace(0.2, 1.8, 70), centred_kinship(DOSAGES) + 0.1
    root = np.sqrt(weights)
    ratio, _ = dense_maximum(GENETIC * root, root[:, None], kinship * np.outer(root, root))
    scaled = ratio * (np.trace(kinship) - kinship.sum() / 70) / 69
    arguments = {"y": GENETIC * unit + offset, "K": kinship, "weights": weights * weight}
    fit = mmr2.fit(**arguments)
    assert fit.h2 == pytest.approx(scaled / (1 + scaled), abs=1e-4)
    assert fit.var_genetic / fit.var_residual * weight == pytest.approx(ratio, rel=1e-3)
    given = mmr2.fit(**arguments, var_genetic=fit.var_genetic, var_residual=fit.var_residual)
    assert (given.h2, given.loglik) == pytest.approx((fit.h2, fit.loglik), abs=1e-4)
