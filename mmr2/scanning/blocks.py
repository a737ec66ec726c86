"""The block function of a scan, the same on threads and on a cluster."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.runner import split
from mmr2.errors import InputError
from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.lmm.calibrated.steps import Calibrated
from mmr2.lmm.class_kernel import class_indicators, evaluate_classes
from mmr2.lmm.kernel import MarkerKernel
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.model import MixedModel
from mmr2.lmm.result import AT_LOWER_BOUND, AT_UPPER_BOUND
from mmr2.lmm.spectrum import Spectrum
from mmr2.markers import PASSED, MarkerSet, centre
from mmr2.models.statistics import r2_lr
from mmr2.scanning.coding import SMALLEST_CLASS, require_whole_calls
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.significance import f_tail

FLAGS = ("", AT_LOWER_BOUND, AT_UPPER_BOUND, "collinear", "too_few_calls", "rare_class", "few_individuals")
_LOWER, _UPPER, _COLLINEAR, _TOO_FEW_CALLS, RARE_CLASS, FEW_INDIVIDUALS = range(1, 7)
_BLOCK_CELLS = 1 << 21
_BLOCKS_PER_TASK = 4
_FEWEST_TASKS = 6
_CLASS_BLOCK = 512


@dataclass(frozen=True)
class Batch:
    """Responses with the same design and random effects; ``share`` is K's, as in MixedModel."""

    kernel: MarkerKernel
    share: float
    calibrated: Sequence[Calibrated] = ()
    """A test for each response, unless the kernel's own is wanted."""

    @classmethod
    def of(
        cls, models: Sequence[MixedModel], options: ScanOptions, tests: Sequence[Calibrated | None]
    ) -> "Batch":
        first, responses = models[0], np.column_stack([model.y for model in models])
        kernel = MarkerKernel(
            RotatedModel.of(first.spectrum, first.full_rank_x, responses), options.estimator
        )
        return cls(kernel, first.share, [test for test in tests if test])


@dataclass(frozen=True, eq=False)
class ScanJob:
    """Tests a span of markers against every response of every batch.

    Returns ``status`` for each marker of the span, ``row``, ``frequency`` and ``variance`` for those that
    passed, and (responses, passed) estimates. ``models``, one per response, serve ``missing="drop"``.
    """

    markers: MarkerSet
    batches: Sequence[Batch]
    options: ScanOptions
    models: Sequence[MixedModel] = ()

    @property
    def block_size(self) -> int:
        if self.options.missing == "drop":
            return 32
        # Each block also costs a pass over the eigenvectors, so large panels take more markers at a time.
        n = self.markers.n_individuals
        return min(8192, max(_BLOCK_CELLS // n, min(3 * n // 2, 4096)))

    @property
    def task_size(self) -> int:
        blocks = self.markers.n_markers // self.block_size
        return self.block_size * int(np.clip(blocks // _FEWEST_TASKS, 1, _BLOCKS_PER_TASK))

    @property
    def task_bytes(self) -> int:
        """A block as read, centred, rotated and squared."""
        return 16 * self.block_size * self.markers.n_individuals

    def __call__(self, start: int, stop: int) -> Arrays:
        return join([self._block(*span) for span in split(start, stop, self.block_size)])

    def _block(self, start: int, stop: int) -> Arrays:
        block = self.markers.block(start, stop)
        passed = np.flatnonzero(block.status == PASSED)
        result: Arrays = {"status": block.status, "row": start + passed, "frequency": block.frequency}
        if len(passed) == 0:
            return result
        needs_calls = self.options.by_class or self.options.missing == "drop"
        dosages = self.markers.read(start, stop)[passed] if needs_calls else None
        result["variance"] = np.einsum("mi,mi->m", block.centred, block.centred) / np.maximum(
            block.called - 1, 1
        ).astype(np.float32)
        estimates = self._test(self.batches, block.centred, dosages, block.mean)
        if self.options.missing == "drop":
            assert dosages is not None
            self._drop_missing(estimates, dosages)
        return result | estimates

    def _test(
        self, batches: Sequence[Batch], centred: Floats, dosages: Floats | None, means: Floats | None = None
    ) -> Arrays:
        results, spectrum = [], None
        for batch in batches:
            if batch.kernel.model.spectrum is not spectrum:
                spectrum = batch.kernel.model.spectrum
                rotated = spectrum.rotate_markers(centred, means)
                squared = np.square(rotated)
            estimates = dict(vars(batch.kernel.test(centred, rotated, squared)))
            estimates |= _stacked(
                [_screen(each, centred, spectrum, rotated, squared, means) for each in batch.calibrated]
            )
            if self.options.by_class:
                assert dosages is not None
                _test_classes(batch, dosages, self.markers.ploidy, estimates)
            results.append(_with_heritability(batch, estimates))
        stacked = _stacked(results)
        if self.options.by_class:
            assert dosages is not None
            sizes = _class_sizes(dosages, self.markers.ploidy)
            rare = ((sizes > 0) & (sizes < SMALLEST_CLASS)).any(axis=0)
            stacked["flag"][rare & (stacked["flag"] != _COLLINEAR)] = RARE_CLASS
        return stacked

    def _drop_missing(self, estimates: Arrays, dosages: Floats) -> None:
        """Test again without the individuals that lack a call, refitting null and baseline on the rest."""
        shape = estimates["lrt"].shape
        for name in ("n", "baseline_df", "r2_baseline"):
            estimates[name] = np.full(shape, np.nan)
        tests = [test for batch in self.batches for test in batch.calibrated]
        for called, markers in _missing_patterns(dosages):
            calls = np.ascontiguousarray(dosages[markers][:, called])
            centred = calls.copy()
            centre(centred)
            effects = {id(model.effects): model.effects for model in self.models}
            subsets = {key: value.subset(called) for key, value in effects.items()}
            for index, (whole, test) in enumerate(zip_longest(self.models, tests)):
                model = whole.subset(called, subsets[id(whole.effects)])
                for name, values in self._refit(model, test, centred, calls, estimates).items():
                    estimates[name][index, markers] = values

    def _refit(
        self, model: MixedModel, test: Calibrated | None, centred: Floats, calls: Floats, like: Arrays
    ) -> dict[str, object]:
        n = len(model.y)
        try:
            baseline = model.fit
        except InputError:
            return dict.fromkeys(like, np.nan) | {"n": n, "flag": _TOO_FEW_CALLS}
        tests = self._test([Batch.of([model], self.options, [test and test.again(model)])], centred, calls)
        sizes = {"n": n, "baseline_df": n - baseline.rank, "r2_baseline": r2_lr(baseline)}
        return {name: values[0] for name, values in tests.items()} | sizes


@dataclass(frozen=True, eq=False)
class PermutationJob:
    """The smallest p-value of each permuted response in a span, as ``p`` (responses, 1)."""

    scan: ScanJob

    def __call__(self, start: int, stop: int) -> Arrays:
        result = self.scan(start, stop)
        if "statistic" not in result:
            return {}
        model = self.scan.batches[0].kernel.model
        statistic, df = np.nan_to_num(result["statistic"]), result.get("df", np.ones(1))
        smallest = [
            f_tail(np.where(df == count, statistic, 0).max(axis=1), model.n, count, model.residual_df - count)
            for count in np.unique(df)
        ]
        return {"p": np.min(smallest, axis=0)[:, None]}


def join(parts: Sequence[Arrays]) -> Arrays:
    """Concatenate along markers. A part in which no marker passed has no estimates."""
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: np.concatenate([part[name] for part in parts if name in part], axis=-1) for name in names}


def _screen(
    calibrated: Calibrated,
    centred: Floats,
    spectrum: Spectrum,
    rotated: Floats,
    squared: Floats,
    means: Floats | None,
) -> Arrays:
    test = calibrated.test
    if isinstance(test, LinearTest):
        if test.spectrum is not spectrum:  # several kinships, at REML's ratios and not ML's
            rotated = test.spectrum.rotate_markers(centred, means)
            squared = np.square(rotated)
        found = test.screen(centred, rotated, squared)
    else:
        found = test.screen(centred, means) | {"statistic": np.zeros(len(centred))}
    return {name: values[None, :] for name, values in found.items()}


def _stacked(parts: Sequence[Arrays]) -> Arrays:
    """Concatenate along responses. Only those under the logistic model have its columns."""
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: np.concatenate(
            [part[name] if name in part else np.full_like(part["statistic"], np.nan) for part in parts]
        )
        for name in names
    }


def _class_sizes(dosages: Floats, ploidy: int) -> Ints:
    return np.array([(dosages == level).sum(axis=1) for level in range(ploidy + 1)])


def _test_classes(batch: Batch, dosages: Floats, ploidy: int, estimates: Arrays) -> None:
    """Replace the additive test where a marker has more than two classes; with two they are the same."""
    require_whole_calls(dosages, "genotypic")
    estimates["df"] = np.ones_like(estimates["lrt"])
    several = np.flatnonzero(np.count_nonzero(_class_sizes(dosages, ploidy), axis=0) > 2)
    for first, last in split(0, len(several), _CLASS_BLOCK):
        markers = several[first:last]
        indicators = class_indicators(dosages[markers], ploidy)
        tests = evaluate_classes(batch.kernel, indicators)
        usable = (tests.df > 0) & (tests.df < batch.kernel.model.residual_df)
        for name in ("lrt", "statistic", "position"):
            estimates[name][:, markers] = np.where(usable, getattr(tests, name), np.nan)
        estimates["df"][:, markers] = np.where(usable, tests.df, 1)
        for index, calibrated in enumerate(batch.calibrated):
            estimates["p"][index, markers] = calibrated.test.joint(indicators)
            if calibrated.family == "binomial":
                estimates["p_score"][index, markers] = estimates["p"][index, markers]


def _with_heritability(batch: Batch, estimates: Arrays) -> Arrays:
    model, position = batch.kernel.model, estimates.pop("position")
    ratio = model.grid.axis.ratio(position)
    estimates["h2"] = model.spectrum.heritability(ratio, batch.share)
    flag = np.zeros(position.shape, np.uint8)
    if batch.share:
        flag[ratio == 0] = _LOWER
        flag[ratio == model.spectrum.max_ratio] = _UPPER
    flag[np.isnan(estimates["lrt"])] = _COLLINEAR
    if (collinear := flag == _COLLINEAR).any():
        for name in estimates.keys() - {"df"}:
            estimates[name][collinear] = np.nan
    # P-values go below what single precision holds.
    rounded = {
        name: values.astype(np.float32) for name, values in estimates.items() if name not in ("p", "p_score")
    }
    return estimates | rounded | {"flag": flag}


def _missing_patterns(dosages: Floats) -> Iterator[tuple[np.ndarray, Ints]]:
    """Each set of called individuals short of everyone, with the markers that have it."""
    patterns, inverse = np.unique(~np.isnan(dosages), axis=0, return_inverse=True)
    for index, called in enumerate(patterns):
        if not called.all():
            yield called, np.flatnonzero(inverse.ravel() == index)
