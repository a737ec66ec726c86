"""Forward selection of markers, stopped by the extended BIC (Chen and Chen 2008; Segura et al. 2012)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import special

from mmr2.compute.runner import Runner
from mmr2.errors import InputError
from mmr2.lmm.design import spans
from mmr2.lmm.model import SPARE_INDIVIDUALS, MixedModel
from mmr2.lmm.result import Fit
from mmr2.markers import MarkerSet
from mmr2.models.statistics import r2_lr
from mmr2.scanning.held import filled_from_each_other, filled_from_genome
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.plain import calibration, marker_tests
from mmr2.scanning.significance import f_tail


@dataclass(frozen=True)
class Step:
    """The model after adding the marker in ``row``. The first step has none, and ``row`` is −1."""

    row: int
    p_value: float
    r2_lr: float
    h2: float
    bic: float
    ebic: float
    selected: bool


def select_forward(
    model: MixedModel, markers: MarkerSet, most: int, options: ScanOptions, runner: Runner
) -> list[Step]:
    """Add markers until one fails to lower the extended BIC, or ``most`` are in.

    The marker that fails is kept as a last step that is not ``selected``.
    """
    steps = []
    for step in islice(forward_steps(model, markers, options, runner), most + 1):
        steps.append(step)
        if not step.selected:
            break
    return steps


def forward_steps(
    model: MixedModel, markers: MarkerSet, options: ScanOptions, runner: Runner
) -> Iterator[Step]:
    """Scan, add the best marker and scan again, for as long as the caller asks and the model has room.

    Where a marker has a calibrated test, the extended BIC credits it with that test's χ² in place of its
    likelihood ratio.
    """
    last, searching, uncredited, chosen = model.fit, model, 0.0, np.empty(0, int)
    yield (step := Step(-1, math.nan, r2_lr(last), last.h2, last.bic, last.bic, True))
    while not spans(searching.full_rank_x, centred := model.y - model.y.mean()):
        rows, (lrt,), (p,) = marker_tests(markers, [searching], options, runner, "Forward selection")
        if np.isnan(lrt).all():
            return
        strongest = int(np.nanargmax(lrt))
        exact = spans(searching.with_columns(markers.centred(rows[[strongest]]).T).full_rank_x, centred)
        best = strongest if exact else int(np.lexsort((-lrt, p))[0])
        chosen = np.append(chosen, row := int(rows[best]))
        columns = filled_from_each_other(markers, chosen)
        smaller, larger = model.with_columns(columns[:-1].T), model.with_columns(columns.T)
        if larger.full_rank_x.shape[1] + SPARE_INDIVIDUALS > len(model.y):
            return
        if exact:  # nothing is left to explain, so there is no likelihood to report
            yield Step(row, float(p[best]), 1.0, math.nan, math.nan, math.nan, True)
            return
        try:
            fit, calibrated = larger.fit, calibration(smaller, options)
        except InputError:
            return
        gain = max(0, 2 * (fit.loglik - smaller.fit.loglik))
        p_value = float(f_tail(np.array([gain]), fit.n, 1, fit.n - fit.rank)[0])
        if calibrated:
            p_value = float(calibrated.test.test(columns[-1:])["p"][0])
            gain = float(special.ndtri(p_value / 2) ** 2)
        uncredited += max(0, 2 * (fit.loglik - last.loglik)) - gain
        ebic, last = extended_bic(fit, len(chosen), len(rows)) + uncredited, fit
        yield (step := Step(row, p_value, r2_lr(fit), fit.h2, fit.bic, ebic, ebic < step.ebic))
        searching = searching.with_columns(filled_from_genome(markers, chosen[-1:], runner).T)


def extended_bic(fit: Fit, chosen: int, candidates: int) -> float:
    """BIC + 2 log C(candidates, chosen), which pays for the search among the markers."""
    return fit.bic + 2 * math.log(math.comb(candidates, chosen))
