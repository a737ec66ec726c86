"""How often the intervals for h² under P+K hold the truth. ``pytest -m slow -rP`` prints the table."""

from dataclasses import replace

import numpy as np
import pytest

import mmr2
from mmr2.lmm.profiles import heritability_limits
from mmr2.models.model import Model
from mmr2.models.run import Run
from mmr2.simulate import simulate_panel


@pytest.mark.slow
@pytest.mark.parametrize("h2", [0.2, 0.5, 0.8])
@pytest.mark.parametrize("lines", [100, 300])
def test_the_reml_interval_covers(lines, h2):
    panel, both = simulate_panel(kind="maize", individuals=lines, markers=1000, seed=1), Model.named("P+K")
    study = mmr2.load_study(pheno=panel.pheno.iloc[:, :1].fillna(0), geno=panel.geno)
    ((problem,),) = Run(study, study.traits, [both]).groups()
    model, rng = problem.mixed_model(both), np.random.default_rng(0)
    effects, rows = model.effects, []
    root = np.linalg.cholesky(h2 * effects.kinship / effects.kinship_scale + (1 - h2) * np.eye(lines))
    for y in rng.normal(size=(1000, lines)) @ root.T:
        lower, upper = heritability_limits(effects, [model.x], y)[0].T
        drawn = replace(model, y=y)
        rows.append([drawn.fit.h2, drawn.h2_reml, *((lower <= h2) & (h2 <= upper))])
    ml, reml, ml_held, reml_held = np.mean(rows, axis=0)
    print(f"| {lines} | {h2} | {reml:.2f} | {100 * reml_held:.1f} | {ml:.2f} | {100 * ml_held:.1f} |")
    assert 0.925 < reml_held < 0.99
