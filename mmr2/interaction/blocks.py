"""The block function of an interaction scan, the same on threads and on a cluster."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.runner import split
from mmr2.lmm.environments.layout import Layout
from mmr2.markers import PASSED, MarkerSet
from mmr2.scanning.blocks import join
from mmr2.scanning.coding import SMALLEST_CLASS

Test = Callable[[Floats, Mask], dict[str, Floats]]
_BLOCK_CELLS = 1 << 20
_BLOCKS_PER_TASK = 8


@dataclass(frozen=True, eq=False)
class InteractionJob:
    """Returns ``status`` for each marker of the span, and (..., passed) estimates."""

    markers: MarkerSet
    layout: Layout
    contrasts: Floats
    test: Test
    on_ranks: Test | None = None
    """Gives the p-values, where the trait itself cannot."""

    @property
    def block_size(self) -> int:
        columns = len(self.layout.common)
        return int(
            np.clip(_BLOCK_CELLS // (columns * max(self.markers.n_individuals, 50 * columns)), 64, 1024)
        )

    @property
    def task_size(self) -> int:
        return self.block_size * _BLOCKS_PER_TASK

    @property
    def task_bytes(self) -> int:
        return 48 * self.block_size * len(self.layout.common) * self.markers.n_individuals

    def __call__(self, start: int, stop: int) -> Arrays:
        return join([self._block(*span) for span in split(start, stop, self.block_size)])

    def _block(self, start: int, stop: int) -> Arrays:
        block = self.markers.block(start, stop, double=True)
        passed = np.flatnonzero(block.status == PASSED)
        result: Arrays = {"status": block.status, "row": start + passed, "frequency": block.frequency}
        if len(passed) == 0:
            return result
        usable = self._usable(self.markers.read(start, stop)[passed])
        found = self.test(block.centred, usable)
        if self.on_ranks is not None:
            found |= {name: p for name, p in self.on_ranks(block.centred, usable).items() if name[:2] == "p_"}
        beta, covariance = found.pop("coefficients"), found.pop("covariance")
        unknown = (np.isnan(beta) @ self.contrasts.T.astype(bool)) | ~self.contrasts.any(axis=1)
        variances = ((self.contrasts @ covariance) * self.contrasts).sum(axis=2)
        found["beta"] = np.where(unknown, np.nan, np.nan_to_num(beta) @ self.contrasts.T).T
        found["se"] = np.sqrt(np.where(unknown | ~(variances > 0), np.nan, variances)).T
        found["explained"] = (
            self._spread(beta) * (block.centred**2).sum(axis=1) / np.maximum(block.called - 1, 1)
        )
        return result | found

    def _spread(self, beta: Floats) -> Floats:
        """The variance of a marker's effect over the records."""
        if self.layout.values is not None:
            return beta[:, 1] ** 2
        shares = np.bincount(self.layout.level) * ~np.isnan(beta)
        shares, beta = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1), np.nan_to_num(beta)
        return np.asarray((shares * (beta - (shares * beta).sum(axis=1, keepdims=True)) ** 2).sum(axis=1))

    def _usable(self, dosages: Floats) -> Mask:
        """The columns in which enough individuals differ from the rest. Missing calls do not count."""
        layout = self.layout
        if layout.values is not None:
            return np.column_stack([np.ones(len(dosages), bool), _varies(dosages)])
        return np.column_stack([_varies(dosages[:, layout.cell_line[cells]]) for cells in layout.level_cells])


def _varies(dosages: Floats) -> Mask:
    """Whether enough individuals lie half a copy or more from the commonest whole dosage."""
    called = (~np.isnan(dosages)).sum(axis=1)
    nearest = np.rint(dosages)
    commonest = np.max(
        [(nearest == each).sum(axis=1) for each in range(int(np.nanmax(nearest, initial=0)) + 1)], axis=0
    )
    return np.asarray(called - commonest >= SMALLEST_CLASS)
