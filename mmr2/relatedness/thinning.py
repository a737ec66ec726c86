"""An evenly spaced subset of the markers, small enough to hold in memory."""

from functools import partial

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.runner import Runner
from mmr2.markers import PASSED, MarkerSet, count_statuses

_BLOCK_CELLS = 1 << 21


def thinned_dosages(markers: MarkerSet, most: int, runner: Runner) -> tuple[Floats, dict[str, int]]:
    """Up to ``most`` of the markers that pass × individuals, NaN where missing; and the markers by filter."""
    spans = markers.spans(max(1, _BLOCK_CELLS // markers.n_individuals))
    statuses = np.concatenate(list(runner.map(partial(_statuses, markers), spans, "Filtering markers")))
    counts = count_statuses(statuses)
    if counts["passed"] == 0:
        raise markers.none_passed(counts)
    passed = np.concatenate([np.arange(*span) for span in spans])[statuses == PASSED]
    kept = np.zeros(markers.n_markers, bool)
    kept[passed[np.linspace(0, len(passed) - 1, min(most, len(passed))).round().astype(int)]] = True
    blocks = [markers.read(*span)[kept[slice(*span)]] for span in spans if kept[slice(*span)].any()]
    return np.concatenate(blocks), counts


def _statuses(markers: MarkerSet, start: int, stop: int) -> Ints:
    return markers.block(start, stop).status
