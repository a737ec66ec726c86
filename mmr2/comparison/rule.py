"""The rule that recommends a model: the lowest BIC among those whose tests are not inflated."""

import math
from collections.abc import Mapping

from mmr2.models.model import UNCORRECTED

MAX_INFLATION = 1.1
FEWEST_MARKERS = 100
"""With fewer, λGC says too little to be used."""
# The standard error of λGC from m independent markers is this over √m.
_INFLATION_SPREAD = 2.33
# A smaller difference in BIC is little evidence for either model.
_CLOSE_BIC = 2.0
# About one standard error of λGC from a few thousand markers.
_CLOSE_INFLATION = 0.05


def inflation_limit(markers: int) -> float:
    """1.1, or two standard errors above 1 when few markers make that the higher."""
    return max(MAX_INFLATION, 1 + 2 * _INFLATION_SPREAD / math.sqrt(markers))


def recommend(
    bic: Mapping[str, float], inflation: Mapping[str, float], markers: int, *, unmeasured: str
) -> tuple[str, str]:
    """One model and a sentence of reasons. ``unmeasured`` says why ``inflation`` is empty, if it is."""
    ranked = sorted(bic, key=bic.__getitem__)
    if markers < FEWEST_MARKERS:
        why = (
            f"only {markers} markers could be tested, too few to judge inflation" if inflation else unmeasured
        )
        return ranked[0], f"It has the lowest BIC{_margin(bic, ranked)}; this rests on BIC alone, as {why}."
    limit = inflation_limit(markers)
    sound = [model for model in ranked if inflation[model] <= limit]
    if not sound:
        least = min(inflation.values())
        best = next(model for model in ranked if inflation[model] <= least + _CLOSE_INFLATION)
        return best, (
            f"It has the lowest BIC of the least inflated models (λGC = {inflation[best]:.2f}), but every "
            f"model leaves λGC above {limit:.2f}, so treat the p-values with care."
        )
    best, lowest = sound[0], ranked[0]
    calm = f"(λGC = {inflation[best]:.2f})"
    if best == lowest:
        return best, f"It has the lowest BIC{_margin(bic, ranked)}, and its tests are not inflated {calm}."
    return best, (
        f"It has the lowest BIC of the models whose tests are not inflated {calm}; {model_name(lowest)} "
        f"has a lower BIC but leaves λGC at {inflation[lowest]:.2f}, above the limit of {limit:.2f}."
    )


def model_name(model: str) -> str:
    return "the uncorrected model" if model == UNCORRECTED.name else model


def _margin(bic: Mapping[str, float], ranked: list[str]) -> str:
    gap, second = bic[ranked[1]] - bic[ranked[0]], model_name(ranked[1])
    return f" (by {gap:.1f}, so {second} fits about as well)" if gap < _CLOSE_BIC else f" (by {gap:.1f})"
