"""The block function for responses that lack different individuals. Each has its own filters and means."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.runner import split
from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.lmm.calibrated.steps import Calibrated
from mmr2.lmm.gaps.spectrum import GappedSpectrum
from mmr2.lmm.gaps.sums import Products, Response, SharedSums
from mmr2.lmm.grid import Grid
from mmr2.lmm.kernel import Nodes
from mmr2.lmm.model import MixedModel
from mmr2.lmm.records import Records
from mmr2.lmm.spectrum import Spectrum
from mmr2.markers import PASSED, MarkerSet
from mmr2.scanning.blocks import Batch, blocks_per_task, join, stacked, with_heritability
from mmr2.scanning.options import ScanOptions

_PRODUCT_CELLS = 1 << 23
_BLOCK_SIZES = 640, 4096


@dataclass(frozen=True, eq=False)
class _Lane:
    """One response."""

    markers: MarkerSet
    observed: Mask
    batch: Batch
    grid: Grid
    test: LinearTest | None

    @cached_property
    def ml_offset(self) -> Floats:
        return self.batch.kernel.baseline.curve(self.grid.search_points)

    def response(self, model: MixedModel, ranked: bool) -> Response:
        """The last node is the calibrated test's."""
        spectrum, test, axis = model.spectrum, self.test, self.grid.axis
        ratios = np.append(axis.ratio(self.grid.nodes), test.ratio if test else 0)
        x, y = map(spectrum.records.means, (model.full_rank_x, model.y[:, None]))
        if test and ranked:
            y = np.hstack([y, spectrum.unrotate((test.residual / test.root)[:, None])])
        stretch = spectrum.stretch if isinstance(spectrum, GappedSpectrum) else 0
        return Response(self.observed, x, y, ratios * stretch, 1 + ratios * axis.low)


@dataclass(frozen=True, eq=False)
class _Calls:
    """A block among everyone, for the markers that some response tests."""

    centred: Floats
    uncalled: Mask
    products: Products

    def among(self, observed: Mask, markers: Mask, shift: Floats) -> Floats:
        """As the observed would have centred them."""
        own = self.centred[markers] - shift[markers, None] * ~self.uncalled[markers]
        return np.asarray(own.compress(observed, axis=1))


@dataclass(frozen=True, eq=False)
class GappedJob:
    """As ``ScanJob``, but ``row`` has the markers that pass for any response, and ``passed`` says for which.

    ``status``, ``frequency`` and ``variance`` have a row for each response too.
    """

    markers: MarkerSet
    lanes: Sequence[_Lane]
    sums: SharedSums

    @classmethod
    def of(
        cls,
        markers: MarkerSet,
        observed: Sequence[Mask],
        models: Sequence[MixedModel],
        tests: Sequence[Calibrated | None],
        options: ScanOptions,
    ) -> "GappedJob":
        """``markers`` are among everyone. A model has no kinship, or its part of everyone's."""
        lanes, responses = [], []
        for own, model, calibrated in zip(observed, models, tests, strict=True):
            test = None if calibrated is None else calibrated.test
            assert test is None or isinstance(test, LinearTest)
            batch, grid = Batch.of([model], options, []), Grid.fast(model.spectrum)
            lanes.append(_Lane(markers.among(np.flatnonzero(own)), own, batch, grid, test))
            responses.append(lanes[-1].response(model, bool(calibrated and calibrated.ranks)))
        whole = (each.spectrum.whole for each in models if isinstance(each.spectrum, GappedSpectrum))
        spectrum = next(whole, Spectrum.of_nothing(Records.one_each(markers.n_individuals)))
        return cls(markers, lanes, SharedSums.of(spectrum, responses))

    @property
    def block_size(self) -> int:
        return int(np.clip(_PRODUCT_CELLS // self._cells, *_BLOCK_SIZES))

    @property
    def task_size(self) -> int:
        return self.block_size * blocks_per_task(self.markers.n_markers, self.block_size, len(self.lanes))

    @property
    def task_bytes(self) -> int:
        return 12 * self.block_size * self._cells

    @property
    def _cells(self) -> int:
        return self.sums.width + 2 * self.markers.n_individuals

    @cached_property
    def _members(self) -> Floats:
        """Who each response has, and last everyone."""
        return np.array([*(lane.observed for lane in self.lanes), [True] * self.markers.n_individuals], "f4")

    def __call__(self, start: int, stop: int) -> Arrays:
        return join([self._block(*span) for span in split(start, stop, self.block_size)])

    def _block(self, start: int, stop: int) -> Arrays:
        dosages = self.markers.read(start, stop)
        uncalled = np.isnan(dosages)
        np.copyto(dosages, 0, where=uncalled)
        called = (self._members @ (~uncalled).T.astype(np.float32)).astype(int)
        means = (self._members @ dosages.T) / np.maximum(called, 1)
        status = np.array(
            [lane.markers.status(start, means[at], called[at]) for at, lane in enumerate(self.lanes)]
        )
        kept = np.flatnonzero((status == PASSED).any(axis=0))
        result: Arrays = {"status": status, "row": start + kept, "passed": status[:, kept] == PASSED}
        if len(kept) == 0:
            return result
        if len(kept) < len(dosages):
            dosages, uncalled, called, means = dosages[kept], uncalled[kept], called[:, kept], means[:, kept]
        return result | self._test(dosages, uncalled, called[:-1], means, result["passed"])

    def _test(self, dosages: Floats, uncalled: Mask, called: Ints, means: Floats, passed: Mask) -> Arrays:
        centre = means[-1].astype(np.float32)
        dosages -= centre[:, None]
        np.copyto(dosages, 0, where=uncalled)
        shifts = (means[:-1] - centre).astype(np.float32)
        squares = self._members[:-1] @ np.square(dosages).T - called * shifts**2
        products = self.sums.products(dosages, means[-1], uncalled if uncalled.any() else None)
        calls = _Calls(dosages, uncalled, products)
        return {
            "frequency": means[:-1] / self.markers.ploidy,
            "variance": (squares / np.maximum(called - 1, 1)).astype(np.float32),
            **stacked([self._estimates(at, calls, shifts[at], passed[at]) for at in range(len(self.lanes))]),
        }

    def _estimates(self, index: int, calls: _Calls, shift: Floats, passed: Mask) -> Arrays:
        lane, (total, s, t) = self.lanes[index], self.sums.sums(index, calls.products, shift)
        total[:, ~passed], s[:, ~passed], t[:, ~passed] = 1, 1, 0

        def own(markers: Mask) -> Floats:
            return calls.among(lane.observed, markers, shift)

        nodes = Nodes(lane.grid, self.sums.reductions[index].log_root_rss[None, :-1, None], lane.ml_offset)
        found, doubtful = lane.batch.kernel.from_sums(nodes, total[:-1], s[:-1], t[None, :-1])
        if doubtful.any():
            found.overwrite(doubtful, lane.batch.kernel.test_precisely(own(doubtful)))
        estimates = dict(vars(found))
        if (test := lane.test) is not None:
            screened = test.from_sums(total[-1], s[-1], t[-1], own, lambda some: test.whiten(own(some)))
            estimates |= {name: values[None, :] for name, values in screened.items()}
        return with_heritability(lane.batch, estimates)
