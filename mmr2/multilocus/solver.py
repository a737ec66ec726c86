"""The methods for one trait: a search among candidates, the backward pass, and one scan for the tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, takewhile

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.runner import Runner
from mmr2.errors import InputError
from mmr2.lmm.calibrated.shape import normal_scores
from mmr2.lmm.model import MixedModel
from mmr2.loci.clumping import in_ld
from mmr2.loci.forward import forward_steps
from mmr2.loci.options import ExplainOptions
from mmr2.markers import MarkerSet
from mmr2.multilocus import blink, farmcpu
from mmr2.multilocus.backward import ConditionalTests, Levels, backward_pass
from mmr2.multilocus.candidates import CANDIDATES, Candidates, promising_rows
from mmr2.multilocus.least_squares import LeastSquares
from mmr2.scanning.blocks import Batch, ScanJob, join
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.plain import calibration
from mmr2.scanning.table import p_values

MOST_MARKERS, INDIVIDUALS_PER_MARKER = 40, 10
_MOST_PSEUDO_QTNS = 20
# Forward selection goes on to this many times the threshold, since weak markers can pass together.
_FORWARD_TIMES = 20
_MOST_SCANS = 3
TESTS = np.dtype([("row", np.int64), ("beta", np.float32), ("se", np.float32), ("p_value", np.float64)])


@dataclass(frozen=True, eq=False)
class Selection:
    """One method's markers, best first, and the scan with them in the model."""

    rows: Ints
    p_given_rest: Floats
    p_alone: Floats
    held: Floats
    """(individuals, markers), as the model holds them."""
    tests: np.ndarray
    """TESTS of every marker that passes the filters; NaN for those that the model spans."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Selector:
    model: MixedModel
    markers: MarkerSet
    testing: ScanOptions
    levels: Levels
    ranked: bool
    """Whether the scan tested the trait's ranks, as least squares then does."""
    places: Floats
    """Of all markers, for FarmCPU's bins."""
    runner: Runner
    _searches: dict[str, list[int]] = field(default_factory=dict)

    @property
    def most(self) -> int:
        return int(np.clip(self.markers.n_individuals // INDIVIDUALS_PER_MARKER, 1, MOST_MARKERS))

    @cached_property
    def _searched(self) -> MixedModel:
        y, model = self.model.y, self.model
        return MixedModel(normal_scores(y) if self.ranked else y, model.x, model.null_x, model.effects)

    @cached_property
    def _candidates(self) -> Candidates:
        return Candidates.of(self.markers, promising_rows(self.markers, self._searched, self.runner))

    @cached_property
    def _fixed(self) -> LeastSquares:
        return LeastSquares.of(self._searched, self._candidates.centred)

    def select(self, methods: Sequence[str]) -> dict[str, Selection]:
        """A method that finds nothing is left out."""
        model, tests = self.model, ConditionalTests(self.model, self.testing.family, self._candidates)
        if tests.given([]).min() > self.levels.gate:
            return {}
        kept = {method: self._kept(tests, self._proposal(method)) for method in methods}
        for scans_left in reversed(range(_MOST_SCANS)):
            kept = {method: chosen for method, chosen in kept.items() if chosen}
            scans = self._scans(tests, list(dict.fromkeys(map(frozenset, kept.values()))))
            if not (scans_left and len(missed := self._missed(scans, tests.candidates))):
                break
            tests = ConditionalTests(
                model, self.testing.family, tests.candidates.joined_by(self.markers, missed)
            )
            kept = {
                method: backward_pass(tests, chosen, self.levels, self.most)
                for method, chosen in kept.items()
            }
        return {
            method: _selection(tests, chosen, scans[frozenset(chosen)]) for method, chosen in kept.items()
        }

    def least_squares_only(self, method: str, selected: Ints) -> Ints:
        """Rows that pass the published last test, best first, and are in no locus of those ``selected``."""
        if method == "mlmm" or not (held := self._proposal(method)):
            return np.empty(0, int)
        p = self._fixed.p_values(held)[held]
        rows = self._candidates.rows[held][np.argsort(p)][np.sort(p) <= self.levels.threshold]
        centred = self.markers.centred(np.append(rows, selected))
        linked = in_ld(centred, ExplainOptions.clump_r2)[: len(rows), len(rows) :]
        return np.asarray(rows[~linked.any(axis=1)])

    def _proposal(self, method: str) -> list[int]:
        if method == "mlmm":
            return self._forward(self._candidates)
        if method not in self._searches:
            fixed, places = self._fixed, self.places[self._candidates.rows]
            most = min(self.most, _MOST_PSEUDO_QTNS, max(0, fixed.df - 2))
            self._searches[method] = (
                farmcpu.search(fixed, places, most)
                if method == "farmcpu"
                else blink.search(fixed, self.levels.gate, most)
            )
        return self._searches[method]

    def _forward(self, candidates: Candidates) -> list[int]:
        steps = forward_steps(self.model, candidates.markers, self.testing, Runner(1))
        largest_p, added = _FORWARD_TIMES * self.levels.threshold, islice(steps, 1, self.most + 1)
        return [step.row for step in takewhile(lambda step: step.p_value <= largest_p, added)]

    def _kept(self, tests: ConditionalTests, proposed: list[int]) -> list[int]:
        """Only a trait with a find at the threshold itself gets the looser levels: null traits do not."""
        strict = Levels(self.levels.threshold, 1)
        if tests.given([]).min() <= strict.threshold or backward_pass(tests, proposed, strict, self.most):
            return backward_pass(tests, proposed, self.levels, self.most)
        return []

    def _scans(
        self, tests: ConditionalTests, sets: Sequence[frozenset[int]]
    ) -> dict[frozenset[int], np.ndarray]:
        """One pass, and one rotation, for all the sets."""
        models = {chosen: tests.holding(list(chosen)) for chosen in sets}
        usable = {chosen: model for chosen, model in models.items() if _leaves_something(model)}
        scans = {}
        if usable:
            batches = [
                Batch.of([each], self.testing, [calibration(each, self.testing)]) for each in usable.values()
            ]
            job = ScanJob(self.markers, batches, self.testing)
            blocks = self.runner.for_tasks(job.task_bytes).map(
                job, self.markers.spans(job.task_size), "Multi-locus scan"
            )
            needed = {"row", "beta", "se", "statistic", "p"}
            results = join([{name: block[name] for name in needed & block.keys()} for block in blocks])
            scans = {
                chosen: _tests(results, index, model) for index, (chosen, model) in enumerate(usable.items())
            }
        return {
            chosen: scans[chosen] if chosen in scans else _untested(tests.candidates.rows[list(chosen)])
            for chosen in sets
        }

    def _missed(self, scans: Mapping[frozenset[int], np.ndarray], candidates: Candidates) -> Ints:
        """More candidates, from each scan in which a marker that was not one passes."""
        rows = [np.empty(0, int)]
        for chosen, scan in scans.items():
            passing = scan["row"][scan["p_value"] <= self.levels.among(len(chosen) + 1)]
            if len(chosen) < self.most and not np.isin(passing, candidates.rows).all():
                rows.append(scan["row"][np.argsort(scan["p_value"])[:CANDIDATES]])
        return np.setdiff1d(np.concatenate(rows), candidates.rows)


def _leaves_something(model: MixedModel) -> bool:
    try:
        model.check_estimable()
    except InputError:
        return False
    return True


def _tests(results: Arrays, index: int, model: MixedModel) -> np.ndarray:
    tests, n = np.empty(len(results["row"]), TESTS), len(model.y)
    own = {name: values[index] for name, values in results.items() if name != "row"}
    tests["row"], tests["beta"], tests["se"] = results["row"], own["beta"], own["se"]
    tests["p_value"] = p_values(
        own | {"n": np.array(n), "baseline_df": np.array(n - model.full_rank_x.shape[1])}
    )
    return tests


def _untested(rows: Ints) -> np.ndarray:
    """Markers that explain a trait exactly leave no other to test."""
    return np.array([(row, np.nan, np.nan, np.nan) for row in np.sort(rows)], TESTS)


def _selection(tests: ConditionalTests, chosen: list[int], scan: np.ndarray) -> Selection:
    p = tests.each_given_the_rest(chosen)
    best = np.array(chosen)[np.argsort(p, kind="stable")]
    candidates = tests.candidates
    return Selection(
        candidates.rows[best], np.sort(p), tests.given([])[best], candidates.held(best.tolist()), scan
    )
