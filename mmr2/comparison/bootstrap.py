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
from mmr2.compute.runner import split
from mmr2.errors import InputError
from mmr2.lmm.model import MixedModel
from mmr2.lmm.profiles import maximum_logliks
from mmr2.lmm.sampling import draw_responses
from mmr2.models.model import MODELS, UNCORRECTED, Model
from mmr2.models.regions import kinship_diagrams, overlap_regions, term_regions
from mmr2.models.statistics import r2_lr
from mmr2.progress import track

Quantity = tuple[str, Model, Model | None]
"""What is measured, under which model, and for a difference the model subtracted.

For a region of a diagram of several kinships, the last is the terms that share it.
"""
REGION = "region"

_TAILS = (0.025, 0.975)
_NULL_REPLICATES = 200
_CELLS_PER_PASS = 4_000_000
_MOST_PER_PASS = 1000


def bootstrap_intervals(models: Mapping[Model, MixedModel], replicates: int, seed: int) -> pd.DataFrame:
    """quantity, model, minus, estimate, se, lower, upper and chance, for one trait's ``models``."""
    rng = np.random.default_rng(seed)
    observed = quantities({model: np.array([r2_lr(built.fit)]) for model, built in models.items()})
    estimate = np.concatenate(list(observed.values()))
    drawn = _replicate(models, _generating_model(models), replicates, rng)
    null = _replicate(models, models[UNCORRECTED], min(replicates, _NULL_REPLICATES), rng)
    limits = estimate + np.quantile(drawn, _TAILS, axis=1, method="weibull") - drawn.mean(axis=1)
    lower, upper = np.clip(limits, *np.array([_range(quantity) for quantity in observed]).T)
    named = [(kind, model.name, minus and minus.name) for kind, model, minus in observed]
    table = pd.DataFrame(named, columns=["quantity", "model", "minus"]).assign(
        estimate=estimate, se=drawn.std(axis=1, ddof=1), lower=lower, upper=upper, chance=null.mean(axis=1)
    )
    if not (regions := table["quantity"] == REGION).any():
        return table
    return table.assign(minus=table["minus"].mask(regions), shared_by=table["minus"].where(regions))


def quantities(r2: Mapping[Model, Floats]) -> dict[Quantity, Floats]:
    """Everything that gets an interval, from each model's R²LR."""
    corrected = [model for model in r2 if model in MODELS]
    found: dict[Quantity, Floats] = {("r2_lr", model, None): r2[model] for model in corrected}
    for both in corrected:
        if both.has_overlap:
            regions = overlap_regions(r2[both.structure], r2[both.kinship], r2[both])
            found |= {(region, both, None): values for region, values in regions.items()}
    for first, second in combinations(corrected, 2):
        found["difference", second, first] = r2[second] - r2[first]
    subsets = [model for model in r2 if model not in (UNCORRECTED, *MODELS)]
    found |= {("r2_lr", model, None): r2[model] for model in subsets}
    for whole in kinship_diagrams(r2):
        found |= {(REGION, whole, sharing): values for sharing, values in term_regions(whole, r2).items()}
    return found


def refit_r2(models: Mapping[Model, MixedModel], responses: Floats) -> dict[Model, Floats]:
    """Each model's R²LR for other ``responses`` (records, m)."""
    alike: dict[object, dict[MixedModel, None]] = {}
    for built in models.values():
        alike.setdefault(built.effects.parts or built.effects, {})[built] = None
    logliks: dict[MixedModel, Floats] = {}
    for group in alike.values():
        found = maximum_logliks(next(iter(group)).effects, [built.full_rank_x for built in group], responses)
        logliks.update(zip(group, found, strict=True))
    null = logliks[models[UNCORRECTED]]
    return {
        model: -np.expm1(-2 * (logliks[built] - null) / len(responses)) for model, built in models.items()
    }


def _generating_model(models: Mapping[Model, MixedModel]) -> MixedModel:
    """Q+P+K, as far as there are those terms; with too few individuals for that, the best of ``models``."""
    best = max(models.values(), key=lambda model: model.fit.loglik)
    effects = models[max(models, key=lambda model: len(model.random))].effects
    fullest = replace(
        best, x=np.column_stack([model.x for model in models.values()]), effects=effects, optimum=None
    )
    try:
        _ = fullest.fit
    except InputError:
        return best
    return fullest


def _replicate(
    models: Mapping[Model, MixedModel], source: MixedModel, count: int, rng: np.random.Generator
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
    nested = minus is not None and model.contains(minus)
    shared = kind == "shared" or (kind == REGION and minus is not None and len(minus.terms) > 1)
    return (-1.0 if shared or (kind == "difference" and not nested) else 0.0), 1.0
