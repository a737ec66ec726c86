"""Forward selection of markers, stopped by the extended BIC (Chen and Chen 2008; Segura et al. 2012)."""

import math
from dataclasses import dataclass

import numpy as np

from mmr2.compute.runner import Runner
from mmr2.errors import InputError
from mmr2.lmm.model import MixedModel
from mmr2.lmm.result import Fit
from mmr2.markers import MarkerSet
from mmr2.scanning.plain import marker_lrts
from mmr2.scanning.significance import f_tail


@dataclass(frozen=True)
class Step:
    """The model after adding the marker in ``row``. The first step has none, and ``row`` is −1."""

    row: int
    p_value: float
    fit: Fit
    ebic: float
    selected: bool


def select_forward(model: MixedModel, markers: MarkerSet, most: int, runner: Runner) -> list[Step]:
    """Scan, add the best marker and scan again, until one fails to lower the extended BIC or ``most`` are in.

    The marker that fails is kept as a last step that is not ``selected``.
    """
    steps = [Step(-1, math.nan, model.fit, model.fit.bic, True)]
    while len(steps) <= most and steps[-1].selected:
        rows, (lrt,) = marker_lrts(markers, [model], runner, "Forward selection")
        if np.isnan(lrt).all():
            break
        best = np.nanargmax(lrt, keepdims=True)
        model = model.with_columns(markers.centred(rows[best]).T)
        try:
            fit = model.fit
        except InputError:  # no individuals to spare, or nothing left to explain
            break
        ebic = extended_bic(fit, len(steps), len(rows))
        p_value = f_tail(
            np.array([max(0, 2 * (fit.loglik - steps[-1].fit.loglik))]), fit.n, 1, fit.n - fit.rank
        )
        steps.append(Step(int(rows[best][0]), float(p_value[0]), fit, ebic, ebic < steps[-1].ebic))
    return steps


def extended_bic(fit: Fit, chosen: int, candidates: int) -> float:
    """BIC + 2 log C(candidates, chosen), which pays for the search among the markers."""
    return fit.bic + 2 * math.log(math.comb(candidates, chosen))
