"""Parametric-bootstrap intervals for R²LR, the Venn regions and differences between models.

The target is the mean of each quantity over traits that the true model would give on these individuals.
Replicates all come from one model that holds every term, so that each is a joint draw of all the quantities.
That model has fitted some noise, so its replicates lie above the estimate: they give the interval its width
and skew, and it is then moved down until their mean is at the estimate.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.comparison.regions import overlap_regions
from mmr2.compute.runner import split
from mmr2.errors import InputError
from mmr2.lmm.model import MixedModel
from mmr2.lmm.profiles import maximum_logliks
from mmr2.lmm.sampling import draw_responses
from mmr2.models.problem import UNCORRECTED
from mmr2.models.statistics import r2_lr
from mmr2.progress import track

Quantity = tuple[str, str, str | None]
"""What is measured, under which model, and for a difference the model subtracted."""

_TAILS = (0.025, 0.975)
_NULL_REPLICATES = 200
_CELLS_PER_PASS = 4_000_000
_MOST_PER_PASS = 1000


def bootstrap_intervals(models: Mapping[str, MixedModel], replicates: int, seed: int) -> pd.DataFrame:
    """quantity, model, minus, estimate, se, lower, upper and chance, for one trait's ``models``."""
    rng = np.random.default_rng(seed)
    observed = quantities({name: np.array([r2_lr(model.fit)]) for name, model in models.items()})
    estimate = np.concatenate(list(observed.values()))
    drawn = _replicate(models, _generating_model(models), replicates, rng)
    null = _replicate(models, models[UNCORRECTED], min(replicates, _NULL_REPLICATES), rng)
    limits = estimate + np.quantile(drawn, _TAILS, axis=1, method="weibull") - drawn.mean(axis=1)
    lower, upper = np.clip(limits, *np.array([_range(quantity) for quantity in observed]).T)
    return pd.DataFrame(list(observed), columns=["quantity", "model", "minus"]).assign(
        estimate=estimate, se=drawn.std(axis=1, ddof=1), lower=lower, upper=upper, chance=null.mean(axis=1)
    )


def quantities(r2: Mapping[str, Floats]) -> dict[Quantity, Floats]:
    """Everything that gets an interval, from each model's R²LR."""
    names = [name for name in r2 if name != UNCORRECTED]
    found: dict[Quantity, Floats] = {("r2_lr", name, None): r2[name] for name in names}
    for structure in ("Q", "P"):
        if (both := f"{structure}+K") in r2:
            regions = overlap_regions(r2[structure], r2["K"], r2[both])
            found |= {(region, both, None): values for region, values in regions.items()}
    for first, second in combinations(names, 2):
        found["difference", second, first] = r2[second] - r2[first]
    return found


def refit_r2(models: Mapping[str, MixedModel], responses: Floats) -> dict[str, Floats]:
    """Each model's R²LR for other ``responses`` (records, m)."""
    logliks: dict[str, Floats] = {}
    for effects in dict.fromkeys(model.effects for model in models.values()):
        designs = {name: model.full_rank_x for name, model in models.items() if model.effects is effects}
        logliks.update(zip(designs, maximum_logliks(effects, list(designs.values()), responses), strict=True))
    return {name: -np.expm1(-2 * (logliks[name] - logliks[UNCORRECTED]) / len(responses)) for name in models}


def _generating_model(models: Mapping[str, MixedModel]) -> MixedModel:
    """Q+P+K, as far as there are those terms; with too few individuals for that, the best of ``models``."""
    best = max(models.values(), key=lambda model: model.fit.loglik)
    effects = models["K" if "K" in models else UNCORRECTED].effects
    fullest = replace(best, x=np.column_stack([model.x for model in models.values()]), effects=effects)
    try:
        _ = fullest.fit
    except InputError:
        return best
    return fullest


def _replicate(
    models: Mapping[str, MixedModel], source: MixedModel, count: int, rng: np.random.Generator
) -> Floats:
    """(quantities, count)."""
    passes = split(0, count, int(np.clip(_CELLS_PER_PASS // len(source.y), 20, _MOST_PER_PASS)))
    parts = [
        list(quantities(refit_r2(models, draw_responses(source, stop - start, rng))).values())
        for start, stop in track(passes, "Bootstrap", len(passes))
    ]
    return np.concatenate(parts, axis=1)


def _range(quantity: Quantity) -> tuple[float, float]:
    kind, model, minus = quantity
    nested = minus is not None and minus in model.split("+")
    return (-1.0 if kind == "shared" or (kind == "difference" and not nested) else 0.0), 1.0
