"""The threshold for the effective number of tests, by Hunter's (1976) improvement of Bonferroni's bound.

A marker counts as a test only by the chance that it is significant while the earlier marker most like it is
not. The correlations are those of the test statistics, so LD that is only structure does not count.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mmr2.arrays import Floats
from mmr2.compute.runner import Runner, split
from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.markers import MarkerSet

_WINDOW = 512
_WINDOWS_PER_TASK = 16


@dataclass(frozen=True, eq=False)
class _NearestJob:
    """Each marker's highest |r| with an earlier one of its window."""

    markers: MarkerSet
    test: LinearTest

    def __call__(self, start: int, stop: int) -> Floats:
        white = self.test.whiten(self.markers.block(start, stop).centred)
        white /= np.maximum(np.linalg.norm(white, axis=1, keepdims=True), 1e-30)
        windows = (white[first:last] for first, last in split(0, len(white), _WINDOW))
        return np.concatenate(
            [np.empty(0), *(np.tril(np.abs(each @ each.T), -1).max(axis=1) for each in windows)]
        )


def effective_threshold(markers: MarkerSet, test: LinearTest, alpha: float, runner: Runner) -> float:
    spans = markers.spans(_WINDOW * _WINDOWS_PER_TASK)
    r = np.minimum(np.concatenate(list(runner.map(_NearestJob(markers, test), spans, "Counting tests"))), 1)
    # P(Z₁ > c > Z₂) is twice Owen's T(c, a) with this a.
    slopes, grid = np.sqrt((1 - r) / (1 + r)), np.linspace(0, 1, 201)
    threshold = alpha / len(r)
    for _ in range(5):
        shares = 4 * special.owens_t(-special.ndtri(threshold / 2), grid) / threshold
        threshold = alpha / max(1, float(np.interp(slopes, grid, shares).sum()))
    return threshold
