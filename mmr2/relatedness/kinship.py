"""Kinship from streamed markers."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mmr2.arrays import Floats
from mmr2.compute.runner import Runner, split
from mmr2.markers import MarkerSet, count_statuses
from mmr2.relatedness.estimators import ESTIMATORS, Calls

_BLOCK_CELLS = 1 << 21
_MAX_TASKS = 32
# Below this many multiplications, double precision costs no noticeable time.
_DOUBLE_PRECISION_WORK = 2e10


@dataclass
class KinshipSums:
    """K = numerator / denominator. Both add over markers, so a chromosome can be taken out again."""

    numerator: Floats
    denominator: Floats | float
    counts: dict[str, int]

    def add(self, other: "KinshipSums") -> None:
        self.numerator += other.numerator
        self.denominator += other.denominator
        self.counts = {name: count + other.counts[name] for name, count in self.counts.items()}

    def without(self, other: "KinshipSums") -> "KinshipSums":
        counts = {name: count - other.counts[name] for name, count in self.counts.items()}
        return KinshipSums(self.numerator - other.numerator, self.denominator - other.denominator, counts)

    @property
    def nbytes(self) -> int:
        return self.numerator.nbytes + np.asarray(self.denominator).nbytes

    def matrix(self) -> Floats:
        return self.numerator / self.denominator


@dataclass(frozen=True)
class _KinshipJob:
    markers: MarkerSet
    method: str

    @property
    def block_size(self) -> int:
        # Each block also costs a pass over the n × n sums, so large panels take more markers at a time.
        n = self.markers.n_individuals
        return max(_BLOCK_CELLS // n, min(2 * n, 4096))

    def __call__(self, start: int, stop: int) -> KinshipSums:
        # A lone block needs no running sum in double precision.
        if stop - start <= self.block_size:
            return self._block(start, stop)
        sums = empty_sums(self.markers)
        for span in split(start, stop, self.block_size):
            sums.add(self._block(*span))
        return sums

    def _block(self, start: int, stop: int) -> KinshipSums:
        markers = self.markers
        double = markers.n_individuals**2 * markers.n_markers < _DOUBLE_PRECISION_WORK
        block = markers.block(start, stop, double=double)
        calls = Calls(block, markers.ploidy, partial(markers.read, start, stop))
        return KinshipSums(*ESTIMATORS[self.method](calls), count_statuses(block.status))


def empty_sums(markers: MarkerSet) -> KinshipSums:
    return KinshipSums(np.zeros((markers.n_individuals,) * 2), 0.0, count_statuses(np.zeros(0, int)))


def kinship_sums(markers: MarkerSet, method: str, runner: Runner) -> KinshipSums:
    job = _KinshipJob(markers, method)
    blocks_per_task = max(1, markers.n_markers // (job.block_size * _MAX_TASKS))
    total = empty_sums(markers)
    # A task holds a numerator, a denominator, and the next term of each.
    runner = runner.for_tasks(24 * markers.n_individuals**2)
    for sums in runner.map(job, markers.spans(job.block_size * blocks_per_task), "Kinship"):
        total.add(sums)
    return total
