"""Coverage of the intervals and size of the tests, by simulation. docs/model-choice.md quotes the results."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.comparison.bootstrap import bootstrap_intervals, quantities, refit_r2
from mmr2.comparison.nested import nested_tests
from mmr2.lmm.profiles import heritability_limits
from mmr2.models.model import MODELS, UNCORRECTED, Model
from mmr2.models.run import Run
from mmr2.simulate import simulate_panel

# Individuals, records of each, and the shares of the variance that Q, K and the line have.
SCENARIOS = {
    "nothing": (300, 1, 0, 0, 0),
    "weak K": (300, 1, 0, 0.15, 0),
    "K": (300, 1, 0, 0.6, 0),
    "Q": (300, 1, 0.25, 0, 0),
    "Q and K": (300, 1, 0.25, 0.45, 0),
    "Q and K, 100 lines": (100, 1, 0.25, 0.45, 0),
    "Q and K, 80 lines × 3 records": (80, 3, 0.2, 0.3, 0.2),
}


def setting(individuals, records, structure, genetic, line):
    """The six models on a simulated panel, and a function that draws traits by dense algebra."""
    panel = simulate_panel(kind="maize", individuals=individuals, markers=1000, seed=1)
    ids = panel.q.index.repeat(records)
    pheno = pd.DataFrame({"y": np.random.default_rng(0).normal(size=len(ids))}, ids)
    study = mmr2.load_study(pheno=pheno, geno=panel.geno, q=panel.q, replicates="records")
    ((problem,),) = Run(study, ["y"], MODELS).groups()
    models = {model: problem.mixed_model(model) for model in (UNCORRECTED, *MODELS)}
    effects, q = models[Model.named("K")].effects, models[Model.named("Q")].x[:, 1:2]
    owner = effects.records.owner
    between = genetic * effects.kinship / effects.kinship_scale + line * np.eye(individuals)
    root = np.linalg.cholesky(
        between[np.ix_(owner, owner)] + (1 - structure - genetic - line) * np.eye(len(ids))
    )
    mean = np.sqrt(structure) * q / q.std()
    return models, lambda count, rng: mean + root @ rng.normal(size=(len(ids), count))


def simulate(scenario, *, traits, replicates):
    """How often each interval held its target, and how often each test rejected at 0.05."""
    rng = np.random.default_rng(7)
    models, draw = setting(*scenario)
    target = np.mean(list(quantities(refit_r2(models, draw(20 * traits, rng))).values()), axis=1)
    *_, structure, genetic, _ = scenario
    held, h2_held, fits = [], [], {}
    for seed, y in enumerate(draw(traits, rng).T):
        fitted = {name: replace(model, y=y) for name, model in models.items()}
        table = bootstrap_intervals(fitted, replicates, seed)
        held.append(table.assign(held=(table["lower"] <= target) & (target <= table["upper"])))
        lower, upper = heritability_limits(
            models[Model.named("K")].effects, [models[Model.named("Q+K")].x], y
        )[0, 0]
        h2_held.append(lower <= genetic / (1 - structure) <= upper)
        fits[seed] = {name: model.fit for name, model in fitted.items()}
    coverage = pd.concat(held).groupby(["quantity", "model", "minus"], dropna=False)["held"].mean()
    tests = nested_tests(fits)
    return (
        coverage,
        np.mean(h2_held),
        (tests["p_value"] <= 0.05).groupby([tests["smaller"], tests["larger"]]).mean(),
    )


def test_coverage_quickly():
    coverage, h2, _ = simulate(SCENARIOS["Q and K, 100 lines"], traits=40, replicates=100)
    assert coverage.mean() > 0.9
    assert coverage.min() > 0.75
    assert h2 > 0.8


def test_size_of_the_boundary_test_quickly():
    models, draw = setting(100, 1, 0.25, 0, 0)
    fits = {
        index: {name: replace(models[name], y=y).fit for name in map(Model.named, ("none", "Q", "K", "Q+K"))}
        for index, y in enumerate(draw(100, np.random.default_rng(0)).T)
    }
    rejected = nested_tests(fits).query("smaller == 'Q'")["p_value"] <= 0.05
    assert len(rejected) == 100
    assert rejected.mean() <= 0.08


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENARIOS)
def test_coverage(name):
    _, records, structure, genetic, _ = scenario = SCENARIOS[name]
    traits = 300 if records == 1 else 100
    coverage, h2, rejected = simulate(scenario, traits=traits, replicates=200)
    kinds = coverage.rename(dict.fromkeys(["structure_only", "shared", "kinship_only", "total"], "region"))
    print(f"{name}, {traits} traits\n{kinds.groupby('quantity').agg(['mean', 'min']).round(3)}")
    print(f"lowest: {coverage.idxmin()}\nh2 under Q+K: {h2:.3f}\nrejected:\n{rejected.round(3)}")
    assert coverage.mean() > 0.92
    assert coverage.min() > 0.8
    assert h2 > 0.88
    if genetic == 0:
        assert rejected["Q", "Q+K"] < 0.07
    if structure == 0:
        assert rejected["K", "Q+K"] < 0.12
