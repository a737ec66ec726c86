"""Scans traits that share their individuals, so that markers are decoded and rotated once for all."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.checkpoint import Arrays, Checkpoint
from mmr2.compute.runner import Runner, split
from mmr2.io.types import MARKER_COLUMNS
from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.lmm.calibrated.steps import Calibrated
from mmr2.lmm.kernel import MarkerKernel
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.model import MixedModel
from mmr2.lmm.permutation import permuted_model
from mmr2.lmm.random_effects import RandomEffects
from mmr2.markers import MarkerSet, count_statuses
from mmr2.models.model import Model, P
from mmr2.models.problem import Problem, leaving_out
from mmr2.models.run import Run
from mmr2.models.statistics import r2_lr
from mmr2.notes import in_order
from mmr2.scanning import cautions, coding, significance
from mmr2.scanning.blocks import FEW_INDIVIDUALS, FLAGS, RARE_CLASS, Batch, PermutationJob, ScanJob, join
from mmr2.scanning.effective import effective_threshold
from mmr2.scanning.held import filled_from_genome
from mmr2.scanning.influence import decisive_individuals
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.plain import calibration
from mmr2.scanning.result import Scan
from mmr2.scanning.table import scan_table

_RESPONSES_PER_BATCH = 10
_PERMUTATIONS_PER_PASS = 250
_MOST_HITS_CHECKED = 2000


@dataclass(frozen=True, eq=False)
class _Target:
    """One trait under one model, without a marker."""

    problem: Problem
    model: Model
    built: MixedModel
    calibrated: Calibrated | None


@dataclass(frozen=True, eq=False)
class _Held:
    """What holding some markers does to every model of a group."""

    columns: Floats
    lacking: Mask
    dropping: bool
    restricted: bool
    """Whether several kinships take their REML ratios."""

    def among(self, markers: MarkerSet) -> MarkerSet:
        return markers.among(np.flatnonzero(~self.lacking)) if self.dropping else markers

    def build(
        self, problem: Problem, model: Model, subsets: dict[RandomEffects, RandomEffects]
    ) -> MixedModel:
        """``subsets`` keeps the random effects without those dropped, so that traits still share them."""
        built = problem.mixed_model(model)
        if self.columns.shape[1]:
            built = built.with_columns(self.columns).with_best_ratios()
        built = built.restricted if self.restricted else built
        if not self.dropping:
            return built
        return built.subset(
            ~self.lacking, subsets.setdefault(built.effects, built.effects.subset(~self.lacking))
        )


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

    def scan(self, models: Mapping[Problem, Sequence[Model]], run: Run) -> list[Scan]:
        """Scan one group of problems, each under its models."""
        if not models:
            return []
        held, targets = self._held(next(iter(models)).markers, run.runner), list[_Target]()
        subsets: dict[RandomEffects, RandomEffects] = {}

        def prepare(problem: Problem) -> None:
            built = {model: held.build(problem, model, subsets) for model in models[problem]}
            for each in built.values():
                _ = each.fit
            targets.extend(
                [
                    _Target(problem, model, each, calibration(each, self.options))
                    for model, each in built.items()
                ]
            )

        if not (usable := run.each_usable(models, prepare)):
            return []
        targets.sort(key=lambda target: (target.built.share, target.built.x.tobytes()))
        markers = coding.coded(held.among(usable[0].markers), self.options.coding)
        results = _in_marker_order(
            [self._scan_part(*part, run.runner) for part in self._parts(markers, targets, held)]
        )
        counts = count_statuses(results["status"].reshape(-1, coding.directions(markers)).min(axis=1))
        if counts["passed"] == 0:
            run.failed |= {problem.trait: str(markers.none_passed(counts)) for problem in usable}
            return []
        described = self.marker_table[list(MARKER_COLUMNS)]
        contrasts = coding.contrasts(markers, results["row"])
        results["row"] = results["row"] // coding.directions(markers)
        if counts["passed"] < len(described) or contrasts is not None:
            described = described.take(results["row"]).reset_index(drop=True)
        scans = [
            self._result(target, described, _of_response(results, index), counts, markers, run.runner)
            for index, target in enumerate(targets)
        ]
        for scan in scans if contrasts is not None else ():
            scan.table["contrast"] = contrasts
        return [
            self._checked(scan, target, held, markers) for scan, target in zip(scans, targets, strict=True)
        ]

    def _held(self, markers: MarkerSet, runner: Runner) -> _Held:
        lacking = np.asarray(np.isnan(markers.take(self.conditioned)).any(axis=0))
        restricted = self.options.estimator != "ml"
        if self.options.missing == "drop":
            return _Held(markers.centred(self.conditioned).T, lacking, bool(lacking.any()), restricted)
        return _Held(filled_from_genome(markers, self.conditioned, runner).T, lacking, False, restricted)

    def _parts(
        self, markers: MarkerSet, targets: list[_Target], held: _Held
    ) -> Iterator[tuple[str, MarkerSet, list[_Target]]]:
        """A name, markers and targets for the whole genome, or under LOCO for each chromosome."""
        first = targets[0].problem
        if self.loco_parts is None or not any(first.uses_markers(target.model) for target in targets):
            yield first.trait, markers, targets
            return
        for part in range(self.loco_parts.max() + 1):
            chromosome, own = self.loco_parts == part, []
            problems = leaving_out(
                [target.problem for target in targets], chromosome, [target.model for target in targets]
            )
            subsets: dict[RandomEffects, RandomEffects] = {}
            for target, problem in zip(targets, problems, strict=True):
                built = held.build(problem, target.model, subsets)
                own.append(
                    replace(
                        target, built=built, calibrated=target.calibrated and target.calibrated.again(built)
                    )
                )
            yield f"{first.trait}/{part}", replace(markers, include=chromosome), own

    def _scan_part(self, name: str, markers: MarkerSet, targets: list[_Target], runner: Runner) -> Arrays:
        dropping, models = self.options.missing == "drop", [target.built for target in targets]
        job = ScanJob(markers, list(self._batches(targets)), self.options, models if dropping else ())
        results = self._run(job, job, name, "Scanning", runner)
        if "lrt" not in results:
            return results
        whole = {
            "n": [len(model.y) for model in models],
            "baseline_df": [len(model.y) - model.fit.rank for model in models],
            "r2_baseline": [r2_lr(model.fit) for model in models],
        }
        for key, values in whole.items():
            column = np.array(values, float)[:, None]
            if dropping:
                results[key] = np.where(np.isnan(results[key]), column, results[key])
            else:
                results[key] = np.broadcast_to(column, results["lrt"].shape) if self.options.loco else column
        if self.options.permutations:
            smallest = [
                self._permute(f"{name}/{index}", markers, model, runner) for index, model in enumerate(models)
            ]
            results["null_p"] = np.array(smallest)[:, :, None]
        return results

    def _batches(self, targets: list[_Target]) -> Iterator[Batch]:
        start = 0
        for stop in range(1, len(targets) + 1):
            full = stop == len(targets) or stop - start == _RESPONSES_PER_BATCH
            if full or not _alike(targets[start].built, targets[stop].built):
                some, start = targets[start:stop], stop
                yield Batch.of(
                    [each.built for each in some], self.options, [each.calibrated for each in some]
                )

    def _permute(self, name: str, markers: MarkerSet, model: MixedModel, runner: Runner) -> Floats:
        """The smallest p-value of each permutation. Every chromosome gets the same permutations."""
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
            smallest.append(
                self._run(PermutationJob(scan), scan, f"{name}/{first}", "Permuting", runner)["p"].min(axis=1)
            )
        return np.concatenate(smallest)

    def _run(
        self, job: ScanJob | PermutationJob, layout: ScanJob, name: str, label: str, runner: Runner
    ) -> Arrays:
        spans, runner = layout.markers.spans(layout.task_size), runner.for_tasks(layout.task_bytes)
        if self.checkpoint is None:
            return join(list(runner.map(job, spans, label)))
        return join(self.checkpoint.map(runner, job, spans, label, f"{label}/{name}"))

    def _result(
        self,
        target: _Target,
        described: pd.DataFrame,
        estimates: Arrays,
        counts: dict[str, int],
        markers: MarkerSet,
        runner: Runner,
    ) -> Scan:
        problem, built, calibrated, options = target.problem, target.built, target.calibrated, self.options
        family = calibrated.family if calibrated else "gaussian"
        table = scan_table(described, estimates, float(built.y.var(ddof=1)), logistic=family == "binomial")
        p_values, adjusted = table["p_value"].to_numpy(), table["q_value"].to_numpy()
        null_p = estimates["null_p"].min(axis=1) if "null_p" in estimates else None
        effective = None
        if options.rule == "effective":
            effective = effective_threshold(markers, _linear_test(target), options.alpha, runner)
        notes = [
            *problem.notes([target.model]),
            *cautions.calibration_notes(problem.trait, built, calibrated, options),
        ]
        notes += [cautions.rare_class_note(problem.trait)] * bool((estimates["flag"] == RARE_CLASS).any())
        return Scan(
            problem.trait,
            target.model.name,
            table=table,
            marker_rows=pd.Index(estimates["row"], copy=False),
            baseline=built.fit,
            r2_baseline=r2_lr(built.fit),
            thresholds=significance.thresholds(p_values, adjusted, options, null_p, effective),
            inflation=significance.inflation(p_values),
            marker_counts=counts,
            options=options,
            notes=tuple(notes),
            pc_choice=problem.pc_choice if P in target.model.fixed else None,
            family=family,
            transform=problem.data.transform,
            steps=calibrated.steps if calibrated else (),
            tau=calibrated.tau if calibrated else None,
        )

    def _checked(self, scan: Scan, target: _Target, held: _Held, markers: MarkerSet) -> Scan:
        """Flag the hits that rest on one or two individuals."""
        notes, data = list(scan.notes), target.problem.data
        if held.lacking.any():
            notes.append(cautions.held_note(scan.trait, int(held.lacking.sum()), dropped=held.dropping))
        if len(hits := scan.hits.head(_MOST_HITS_CHECKED)):
            rows = coding.rows_of(markers, scan.marker_rows.to_numpy()[hits.index], hits.get("contrast"))
            centred = markers.centred(rows)
            fragile, decisive = decisive_individuals(_linear_test(target), centred.astype(np.float32))
            # A hit among classes need not have an additive effect to lose.
            fragile &= np.asarray(hits.get("df", 1) == 1)
            if fragile.any():
                scan.table.loc[hits.index[fragile & (hits["flag"] != FLAGS[RARE_CLASS])], "flag"] = FLAGS[
                    FEW_INDIVIDUALS
                ]
                ids = data.null_design.index[np.unique(data.records.owner, return_index=True)[1]]
                named = (ids[~held.lacking] if held.dropping else ids)[decisive]
                notes.append(cautions.few_individuals_note(scan.trait, hits["marker"][fragile], named))
        return replace(scan, notes=in_order(notes))


def _linear_test(target: _Target) -> LinearTest:
    if target.calibrated and isinstance(target.calibrated.test, LinearTest):
        return target.calibrated.test
    return LinearTest.of(target.built.spectrum, target.built.full_rank_x, target.built.y)


def _alike(first: MixedModel, second: MixedModel) -> bool:
    return first.spectrum is second.spectrum and np.array_equal(first.x, second.x)


def _in_marker_order(parts: list[Arrays]) -> Arrays:
    if len(parts) == 1:
        return parts[0]
    joined = join(parts)
    order = np.argsort(joined["row"])
    unordered = ("status", "null_p")
    return {name: values if name in unordered else values[..., order] for name, values in joined.items()}


def _of_response(results: Arrays, index: int) -> Arrays:
    """One response's estimates, with a value that holds for all markers as a scalar."""
    own = {name: values[index] if values.ndim > 1 else values for name, values in results.items()}
    sizes = ("n", "baseline_df", "r2_baseline")
    return own | {name: own[name][0] for name in sizes if (own[name] == own[name][0]).all()}
