"""Quantitative traits built from ancestry, polygenes, a few QTL, covariates and noise."""

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.simulate.inbreds import Inbreds
from mmr2.simulate.species import TraitPlan

POLYGENES = 1000
QTL_MIN_FREQUENCY = 0.2
QTL_DECAY = 0.4
"""Each QTL has this much of the variance of the one before."""
COVARIATE_SHARE = 0.1
"""Of the variance that is not heritable."""


def simulate_covariates(ids: pd.Index, rng: np.random.Generator) -> pd.DataFrame:
    """One categorical and one numeric covariate."""
    sites = rng.permutation(np.resize(["north", "south", "west"], len(ids)))
    return pd.DataFrame({"sim_site": sites, "sim_sowing_day": rng.integers(100, 121, len(ids))}, index=ids)


def simulate_trait(
    plan: TraitPlan,
    lines: Inbreds,
    covariates: pd.DataFrame,
    *,
    qtl: int,
    h2: float,
    rng: np.random.Generator,
) -> tuple[Floats, pd.DataFrame]:
    """Return the trait's values, and its QTL indexed by their place among the markers."""
    loci = _choose_qtl(lines, qtl, rng)
    weights = QTL_DECAY ** np.arange(qtl)
    shares = h2 * plan.qtl_share * weights / weights.sum()
    effects = rng.choice([-1, 1], size=qtl) * np.sqrt(shares) / lines.dosages[:, loci].std(axis=0)
    structure = h2 * plan.structure_share
    group_means = rng.permutation(lines.ancestry.shape[1])
    design = pd.get_dummies(covariates).apply(lambda column: _scaled(column.to_numpy(float), 1)).to_numpy()
    total = (
        lines.dosages[:, loci] @ effects
        + _scaled(lines.ancestry @ group_means, structure)
        + _scaled(_polygenes(lines, loci, rng), h2 - structure - shares.sum())
        + _scaled(design @ rng.standard_normal(design.shape[1]), (1 - h2) * COVARIATE_SHARE)
        + _scaled(rng.standard_normal(len(design)), (1 - h2) * (1 - COVARIATE_SHARE))
    )
    truth = pd.DataFrame(
        {"trait": plan.name, "beta": effects * plan.sd, "variance_share": shares}, index=loci
    )
    return plan.mean + plan.sd * (total - total.mean()), truth


def _choose_qtl(lines: Inbreds, count: int, rng: np.random.Generator) -> Ints:
    frequency = lines.dosages.mean(axis=0) / 2
    common = np.flatnonzero(np.minimum(frequency, 1 - frequency) >= QTL_MIN_FREQUENCY)
    if len(common) < count:
        raise InputError(
            f"{count} QTL were asked for, but only {len(common)} markers are common enough to be one. "
            "Ask for fewer QTL or more markers."
        )
    return rng.choice(common, size=count, replace=False)


def _polygenes(lines: Inbreds, qtl: Ints, rng: np.random.Generator) -> Floats:
    others = np.setdiff1d(np.arange(lines.dosages.shape[1]), qtl)
    loci = rng.choice(others, size=min(POLYGENES, len(others)), replace=False)
    return np.asarray(lines.dosages[:, loci] @ rng.standard_normal(len(loci)))


def _scaled(values: Floats, variance: float) -> Floats:
    """Centre, and scale to the given sample variance."""
    return np.asarray((values - values.mean()) * np.sqrt(max(variance, 0)) / (values.std() or 1))
