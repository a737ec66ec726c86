"""The block function of an iterative scan: the same on threads and on a cluster."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mmr2.arrays import Floats
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.runner import Span, split
from mmr2.lmm.iterative.effects import IterativeEffects
from mmr2.lmm.iterative.linear import LinearScoreTest
from mmr2.lmm.iterative.steps import ScoreTest, system_of
from mmr2.markers import PASSED, MarkerSet
from mmr2.scanning.blocks import join

_SAMPLED_MARKERS = 64
_BLOCK_CELLS, _LARGEST_BLOCK, _BLOCKS_PER_TASK = 1 << 23, 2048, 4
_STREAM = 5


@dataclass(frozen=True, eq=False)
class Screen:
    """``test`` gives the p-values, and ``effects`` the estimates, if they are wanted. They may be one."""

    test: ScoreTest
    effects: LinearScoreTest | None = None

    def fitted(self, random: IterativeEffects, sample: Floats) -> "Screen":
        """With approximate variances that are right on average for the ``sample`` of markers."""
        own = self.test.scores
        test = replace(self.test, scores=own.fitted_to(system_of(own, random), sample))
        if self.effects is None or self.effects is self.test:
            return Screen(test, test if isinstance(test, LinearScoreTest) and self.effects else None)
        own = self.effects.scores
        return Screen(test, replace(self.effects, scores=own.fitted_to(system_of(own, random), sample)))

    def __call__(self, centred: Floats, means: Floats) -> Arrays:
        found = self.test.scores.screen(centred, means)
        result = self.test.tests(centred, found) | {"chi2": found["score"] ** 2 / found["variance"]}
        if self.effects is None:
            return result
        return result | (found if self.effects is self.test else self.effects.scores.screen(centred, means))


@dataclass(frozen=True, eq=False)
class ScreenJob:
    """Gives arrays as ``ScanJob`` does, with those of the nth screen under names that start with "n/"."""

    markers: MarkerSet
    screens: Sequence[Screen]

    @property
    def block_size(self) -> int:
        return int(np.clip(_BLOCK_CELLS // self.markers.n_individuals, 32, _LARGEST_BLOCK))

    @property
    def task_bytes(self) -> int:
        return 12 * self.block_size * self.markers.n_individuals

    @property
    def spans(self) -> list[Span]:
        return self.markers.spans(self.block_size * _BLOCKS_PER_TASK)

    def __call__(self, start: int, stop: int) -> Arrays:
        return join([self._block(*span) for span in split(start, stop, self.block_size)])

    def _block(self, start: int, stop: int) -> Arrays:
        block = self.markers.block(start, stop)
        centred, rows = block.centred, start + np.flatnonzero(block.status == PASSED)
        result: Arrays = {"status": block.status, "row": rows, "frequency": block.frequency}
        result["variance"] = np.einsum("mi,mi->m", centred, centred) / np.maximum(block.called - 1, 1)
        for index, screen in enumerate(self.screens):
            result |= {f"{index}/{name}": values for name, values in screen(centred, block.mean).items()}
        return result


def of_screen(results: Arrays, index: int) -> Arrays:
    prefix = f"{index}/"
    return {name.removeprefix(prefix): values for name, values in results.items() if name.startswith(prefix)}


def sample_markers(markers: MarkerSet, seed: int, count: int = _SAMPLED_MARKERS) -> Floats:
    """Some that pass the filters, at random and centred."""
    rows = np.arange(markers.n_markers) if markers.include is None else np.flatnonzero(markers.include)
    found: list[Floats] = [np.empty((0, markers.n_individuals))]
    for row in np.random.default_rng([seed, _STREAM]).permutation(rows).tolist():
        if len(centred := markers.block(row, row + 1, double=True).centred):
            found.append(centred)
        if len(found) > count:
            break
    return np.concatenate(found)
