"""Kinship from streamed markers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats
from mmr2.compute.runner import Runner, split
from mmr2.markers import MarkerBlock, MarkerSet, count_statuses

_BLOCK_CELLS = 1 << 20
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

    def matrix(self) -> Floats:
        return self.numerator / self.denominator


def _vanraden(block: MarkerBlock, ploidy: int) -> tuple[Floats, float]:
    """WW' / (ploidy Σ p(1 − p)) (VanRaden 2008)."""
    return block.centred.T @ block.centred, ploidy * float(block.frequency @ (1 - block.frequency))


def standardised_dosages(block: MarkerBlock, ploidy: int) -> Floats:
    """(x − ploidy p) / √(ploidy p(1 − p)), markers × individuals, with 0 for a missing call."""
    spread = np.sqrt(ploidy * block.frequency * (1 - block.frequency))
    scaled: Floats = block.centred / spread.astype(block.centred.dtype)[:, None]
    return scaled


def _standardised(block: MarkerBlock, ploidy: int) -> tuple[Floats, float]:
    """The mean over markers of ww' / (ploidy p(1 − p)) (Yang et al. 2011)."""
    scaled = standardised_dosages(block, ploidy)
    return scaled.T @ scaled, float(len(scaled))


ESTIMATORS: dict[str, Callable[[MarkerBlock, int], tuple[Floats, Floats | float]]] = {
    "vanraden": _vanraden,
    "standardised": _standardised,
}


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
        markers = self.markers
        double = markers.n_individuals**2 * markers.n_markers < _DOUBLE_PRECISION_WORK
        sums = _empty_sums(markers)
        for span in split(start, stop, self.block_size):
            block = markers.block(*span, double=double)
            sums.add(
                KinshipSums(*ESTIMATORS[self.method](block, markers.ploidy), count_statuses(block.status))
            )
        return sums


def _empty_sums(markers: MarkerSet) -> KinshipSums:
    return KinshipSums(np.zeros((markers.n_individuals,) * 2), 0.0, count_statuses(np.zeros(0, int)))


def kinship_sums(markers: MarkerSet, method: str, runner: Runner) -> KinshipSums:
    job = _KinshipJob(markers, method)
    blocks_per_task = max(1, markers.n_markers // (job.block_size * _MAX_TASKS))
    total = _empty_sums(markers)
    for sums in runner.map(job, markers.spans(job.block_size * blocks_per_task), "Kinship"):
        total.add(sums)
    return total
