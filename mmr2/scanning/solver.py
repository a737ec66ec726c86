"""Scans traits together, so that markers are decoded and rotated once for all."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.checkpoint import Arrays, Checkpoint, block_name
from mmr2.compute.runner import Runner, split
from mmr2.lmm.kernel import MarkerKernel
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.model import MixedModel
from mmr2.lmm.permutation import permuted_model
from mmr2.markers import MarkerSet, count_statuses
from mmr2.models.model import Model, P
from mmr2.models.problem import Problem, leaving_out
from mmr2.models.run import Run
from mmr2.models.statistics import r2_lr
from mmr2.notes import in_order
from mmr2.progress import track
from mmr2.scanning import cautions, coding, significance
from mmr2.scanning.blocks import FEW_INDIVIDUALS, FLAGS, RARE_CLASS, Batch, PermutationJob, ScanJob, join
from mmr2.scanning.effective import effective_threshold
from mmr2.scanning.gaps.families import traits_per_pass
from mmr2.scanning.influence import decisive_individuals
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.scanning.storage import finished
from mmr2.scanning.storage.spool import Spool
from mmr2.scanning.storage.store import ScanStore
from mmr2.scanning.table import scan_table
from mmr2.scanning.targets import Held, Target

if TYPE_CHECKING:
    from mmr2.scanning.gaps.blocks import GappedJob

_RESPONSES_PER_BATCH = 10
_PERMUTATIONS_PER_PASS = 250
_MOST_HITS_CHECKED = 2000
# Under this --keep-p, finished tables take less of a checkpoint than their blocks.
_SMALLER_THAN_BLOCKS = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Scanner:
    options: ScanOptions
    marker_table: pd.DataFrame
    conditioned: Ints
    """The rows of the markers that every model holds."""
    loco_parts: Ints | None
    """The number of each marker's part of the genome, which is left out when the marker is tested."""
    seed: int
    checkpoint: Checkpoint | None
    scans: int = 1
    """How many the run will make."""

    @cached_property
    def store(self) -> ScanStore:
        results = None if self.checkpoint is None else self.checkpoint.folder.parent
        return ScanStore(self.marker_table, self.scans, results)

    def scan(self, models: Mapping[Problem, Sequence[Model]], run: Run) -> list[Scan]:
        """Scan problems, each under its models: one group, or those that ``Run.sharing`` made together."""
        if not (problems := list(models)):
            return []
        size = traits_per_pass(len(problems[0].data.rows), max(map(len, models.values())))
        held: dict[MarkerSet, Held] = {}
        scans, spans = [], split(0, len(problems), size)
        for start, stop in track(spans, "Passes over the markers", len(spans)) if len(spans) > 1 else spans:
            scans += self._pass({each: models[each] for each in problems[start:stop]}, held, run)
        return scans

    def _pass(
        self, models: Mapping[Problem, Sequence[Model]], held: dict[MarkerSet, Held], run: Run
    ) -> list[Scan]:
        targets: list[Target] = []
        for markers in dict.fromkeys(each.markers for each in models if each.markers not in held):
            held[markers] = Held.of(markers, self.conditioned, self.options, run.runner)

        def prepare(problem: Problem) -> None:
            own = held[problem.markers]
            targets.extend([Target.of(problem, model, own, self.options) for model in models[problem]])

        if not run.each_usable(models, prepare):
            return []
        targets.sort(key=lambda target: (target.built.share, target.built.x.tobytes()))
        name = repr(
            [(each.problem.trait, each.model.name, bool(each.problem.random.whole)) for each in targets]
        )
        if self.checkpoint is None or self.scans == 1 or (self.options.keep_p or 1) > _SMALLER_THAN_BLOCKS:
            return self._scans(targets, name, run)
        names = [block_name(f"Finished/{name}", number) for number in range(len(targets))]
        if all(self.checkpoint.load(each) for each in names):
            saved = (finished.as_arguments(self.checkpoint.load(each) or {}) for each in names)
            return [
                self.store.keep(self._as_scan(target, **own))
                for target, own in zip(targets, saved, strict=True)
            ]
        if len(scans := self._scans(targets, name, run)) == len(targets):
            for each, scan in zip(names, scans, strict=True):
                self.checkpoint.save(each, finished.as_arrays(scan))
            self.checkpoint.forget(f"Scanning/{name}")
        return scans

    def _scans(self, targets: list[Target], name: str, run: Run) -> list[Scan]:
        spool = Spool(self.store.shelf_for(len(targets), targets[0].held.markers.n_markers))
        null_p: dict[int, list[Floats]] = defaultdict(list)
        for part, include, some in self._parts(targets):
            job = self._job(include, list(some.values()))
            sizes = {number: target.sizes for number, target in some.items()}
            for block in self._blocks(job, job, name, part, "Scanning", run.runner):
                spool.add(block, sizes)
            for number, target in some.items() if self.options.permutations else ():
                null_p[number] += self._permute(
                    f"{name}/{part}/{number}", job.markers, target.built, run.runner
                )
            del job, some
        scans = []
        for number, target in enumerate(targets):
            found, markers = spool.take(number), target.held.markers
            counts = count_statuses(found["status"].reshape(-1, coding.directions(markers)).min(axis=1))
            if counts["passed"] == 0:
                run.failed[target.problem.trait] = str(markers.none_passed(counts))
                continue
            smallest = np.min(null_p[number], axis=0) if null_p[number] else None
            scan = self._result(target, found, counts, smallest, run.runner)
            scans.append(self.store.keep(_checked(scan, target)))
            del scan, found
        return scans

    def _parts(self, targets: list[Target]) -> Iterator[tuple[str, Mask | None, dict[int, Target]]]:
        """A name, markers and numbered targets for the whole genome, or under LOCO for each chromosome."""
        first = targets[0].problem
        if self.loco_parts is None or not any(first.uses_markers(target.model) for target in targets):
            yield "genome", None, dict(enumerate(targets))
            return
        for part in range(self.loco_parts.max() + 1):
            chromosome, together = self.loco_parts == part, {}
            problems = leaving_out(
                [target.problem for target in targets], chromosome, [target.model for target in targets]
            )
            for number, target in enumerate(targets):
                problem = problems.pop(0)
                if problem.random.whole is None or problem.random.shares(target.model):
                    together[number] = target.under(problem)
                else:  # without this chromosome K has negative eigenvalues
                    alone = replace(problem, random=replace(problem.random, whole=None))
                    yield f"{part}_{number}", chromosome, {number: target.under(alone)}
            if together:
                yield str(part), chromosome, together

    def _job(self, include: Mask | None, targets: list[Target]) -> "ScanJob | GappedJob":
        models, markers = [target.built for target in targets], targets[0].held.markers
        markers = markers if include is None else replace(markers, include=include)
        if targets[0].problem.random.whole is None:
            dropping = self.options.missing == "drop"
            return ScanJob(markers, list(self._batches(targets)), self.options, models if dropping else ())
        from mmr2.scanning.gaps.blocks import GappedJob

        return GappedJob.of(
            replace(targets[0].problem.among_all, include=markers.include),
            [target.problem.random.observed for target in targets],
            models,
            [target.calibrated for target in targets],
            self.options,
        )

    def _batches(self, targets: list[Target]) -> Iterator[Batch]:
        start = 0
        for stop in range(1, len(targets) + 1):
            full = stop == len(targets) or stop - start == _RESPONSES_PER_BATCH
            if full or not _alike(targets[start].built, targets[stop].built):
                some, start = targets[start:stop], stop
                yield Batch.of(
                    [each.built for each in some], self.options, [each.calibrated for each in some]
                )

    def _permute(self, name: str, markers: MarkerSet, model: MixedModel, runner: Runner) -> list[Floats]:
        """The smallest p-value of each permutation, if any marker passes. Chromosomes get the same ones."""
        rng, model = np.random.default_rng(self.seed), model.restricted if self.options.calibrated else model
        rotated = RotatedModel.of(model.spectrum, model.full_rank_x, model.y[:, None])
        # On normal residuals the calibrated test is that of P3D.
        method = "p3d" if self.options.calibrated else self.options.estimator
        smallest = []
        for first, last in split(0, self.options.permutations, _PERMUTATIONS_PER_PASS):
            responses = (
                permuted_model(rotated, stop - start, rng, normal=self.options.calibrated)
                for start, stop in split(first, last, _RESPONSES_PER_BATCH)
            )
            batches = [Batch(MarkerKernel(each, method), model.share) for each in responses]
            scan = ScanJob(markers, batches, replace(self.options, missing="mean"))
            found = join(
                list(self._blocks(PermutationJob(scan), scan, name, str(first), "Permuting", runner))
            )
            if "p" not in found:
                return []
            smallest.append(found["p"].min(axis=1))
        return [np.concatenate(smallest)]

    def _blocks(
        self,
        job: Callable[[int, int], Arrays],
        layout: "ScanJob | GappedJob",
        name: str,
        part: str,
        label: str,
        runner: Runner,
    ) -> Iterator[Arrays]:
        spans, runner = layout.markers.spans(layout.task_size), runner.for_tasks(layout.task_bytes)
        if self.checkpoint is None:
            return runner.map(job, spans, label)
        return self.checkpoint.stream(runner, job, spans, label, f"{label}/{name}", part)

    def _result(
        self, target: Target, estimates: Arrays, counts: dict[str, int], null_p: Floats | None, runner: Runner
    ) -> Scan:
        problem, built, calibrated, options = target.problem, target.built, target.calibrated, self.options
        family, markers = calibrated.family if calibrated else "gaussian", target.held.markers
        rows = estimates["row"] // coding.directions(markers)
        table = scan_table(
            self.store.described(rows), estimates, float(built.y.var(ddof=1)), logistic=family == "binomial"
        )
        if (contrasts := coding.contrasts(markers, estimates["row"])) is not None:
            table["contrast"] = contrasts
        p_values, adjusted = table["p_value"].to_numpy(), table["q_value"].to_numpy()
        effective = None
        if options.rule == "effective":
            effective = effective_threshold(markers, target.linear_test, options.alpha, runner)
        notes = [
            *problem.notes([target.model]),
            *cautions.calibration_notes(problem.trait, built, calibrated, options),
        ]
        notes += [cautions.rare_class_note(problem.trait)] * bool((estimates["flag"] == RARE_CLASS).any())
        return self._as_scan(
            target,
            table=table,
            marker_rows=pd.Index(rows, copy=False),
            thresholds=significance.thresholds(p_values, adjusted, options, null_p, effective),
            inflation=significance.inflation(p_values),
            marker_counts=counts,
            notes=tuple(notes),
        )

    def _as_scan(self, target: Target, **from_markers: Any) -> Scan:
        problem, calibrated = target.problem, target.calibrated
        return Scan(
            problem.trait,
            target.model.name,
            baseline=target.built.fit,
            r2_baseline=r2_lr(target.built.fit),
            options=self.options,
            pc_choice=problem.pc_choice if P in target.model.fixed else None,
            family=calibrated.family if calibrated else "gaussian",
            transform=problem.data.transform,
            steps=calibrated.steps if calibrated else (),
            tau=calibrated.tau if calibrated else None,
            **from_markers,
        )


def _checked(scan: Scan, target: Target) -> Scan:
    """Flag the hits that rest on one or two individuals."""
    notes, data, held = list(scan.notes), target.problem.data, target.held
    if held.lacking.any():
        notes.append(cautions.held_note(scan.trait, int(held.lacking.sum()), dropped=held.dropping))
    if (scan.table["p_value"].to_numpy() <= scan.thresholds.hit).any():
        hits = scan.hits.head(_MOST_HITS_CHECKED)
        rows = coding.rows_of(held.markers, scan.marker_rows.to_numpy()[hits.index], hits.get("contrast"))
        centred = held.markers.centred(rows)
        fragile, decisive = decisive_individuals(target.linear_test, centred.astype(np.float32))
        # A hit among classes need not have an additive effect to lose.
        fragile &= np.asarray(hits.get("df", 1) == 1)
        if fragile.any():
            flagged = hits.index[fragile & (hits["flag"] != FLAGS[RARE_CLASS])]
            scan.table.loc[flagged, "flag"] = FLAGS[FEW_INDIVIDUALS]
            ids = data.null_design.index[np.unique(data.records.owner, return_index=True)[1]]
            named = (ids[~held.lacking] if held.dropping else ids)[decisive]
            notes.append(cautions.few_individuals_note(scan.trait, hits["marker"][fragile], named))
    return replace(scan, notes=in_order(notes))


def _alike(first: MixedModel, second: MixedModel) -> bool:
    return first.spectrum is second.spectrum and np.array_equal(first.x, second.x)
