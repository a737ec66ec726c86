"""Scans traits that share their individuals, so that markers are decoded and rotated once for all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.compute.checkpoint import Arrays, Checkpoint
from mmr2.compute.runner import Runner, split
from mmr2.io.types import MARKER_COLUMNS
from mmr2.lmm.kernel import MarkerKernel
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.model import MixedModel
from mmr2.lmm.permutation import permuted_model
from mmr2.markers import MarkerSet, count_statuses
from mmr2.models.model import Model, P
from mmr2.models.problem import Problem
from mmr2.models.run import Run
from mmr2.models.statistics import r2_lr
from mmr2.notes import in_order, warning
from mmr2.scanning import significance
from mmr2.scanning.blocks import RARE_CLASS, SMALLEST_CLASS, Batch, PermutationJob, ScanJob, join
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.scanning.table import scan_table

Target = tuple[Problem, Model]

_RESPONSES_PER_BATCH = 10
_PERMUTATIONS_PER_PASS = 250


@dataclass(frozen=True, eq=False, kw_only=True)
class Scanner:
    models: Sequence[Model]
    options: ScanOptions
    marker_table: pd.DataFrame
    conditioned: Ints
    """The rows of the markers that every model holds."""
    loco_parts: Ints | None
    """The number of each marker's part of the genome, which is left out of K when the marker is tested."""
    seed: int
    checkpoint: Checkpoint | None

    def scan(self, group: Sequence[Problem], run: Run) -> list[Scan]:
        baselines: dict[Target, MixedModel] = {}
        usable = run.each_usable(group, lambda problem: baselines.update(self._baselines(problem)))
        if not usable:
            return []
        baselines = dict(sorted(baselines.items(), key=lambda item: _batch_key(item[1])))
        results = _in_marker_order([self._scan_part(*part, run.runner) for part in self._parts(baselines)])
        counts = count_statuses(results["status"])
        if counts["passed"] == 0:
            run.failed |= {problem.trait: str(problem.markers.none_passed(counts)) for problem in usable}
            return []
        described = self.marker_table[list(MARKER_COLUMNS)]
        if counts["passed"] < len(described):
            described = described.take(results["row"]).reset_index(drop=True)
        return [
            self._result(target, built, described, _of_response(results, index), counts)
            for index, (target, built) in enumerate(baselines.items())
        ]

    def _baselines(self, problem: Problem) -> dict[Target, MixedModel]:
        held = problem.markers.centred(self.conditioned).T
        built = {(problem, model): problem.mixed_model(model).with_columns(held) for model in self.models}
        for each in built.values():
            _ = each.fit
        return built

    def _parts(
        self, baselines: dict[Target, MixedModel]
    ) -> Iterator[tuple[str, MarkerSet, list[MixedModel]]]:
        """A name, markers and models for the whole genome, or under LOCO for each chromosome."""
        first, _ = next(iter(baselines))
        if self.loco_parts is None or not any(model.random for model in self.models):
            yield first.trait, first.markers, list(baselines.values())
            return
        for part in range(self.loco_parts.max() + 1):
            chromosome = self.loco_parts == part
            random = first.random.leaving_out(chromosome)
            models = [
                replace(built, effects=random.of(model)) if model.random else built
                for (_, model), built in baselines.items()
            ]
            yield f"{first.trait}/{part}", replace(first.markers, include=chromosome), models

    def _scan_part(self, name: str, markers: MarkerSet, models: list[MixedModel], runner: Runner) -> Arrays:
        dropping = self.options.missing == "drop"
        job = ScanJob(markers, list(self._batches(models)), self.options, models if dropping else ())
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

    def _batches(self, models: list[MixedModel]) -> Iterator[Batch]:
        start = 0
        for stop in range(1, len(models) + 1):
            first = models[start]
            if stop == len(models) or stop - start == _RESPONSES_PER_BATCH or not _alike(first, models[stop]):
                responses = np.column_stack([model.y for model in models[start:stop]])
                rotated = RotatedModel.of(first.spectrum, first.full_rank_x, responses)
                yield Batch(MarkerKernel(rotated, self.options.method), first.share)
                start = stop

    def _permute(self, name: str, markers: MarkerSet, model: MixedModel, runner: Runner) -> Floats:
        """The smallest p-value of each permutation. Every chromosome gets the same permutations."""
        rng = np.random.default_rng(self.seed)
        rotated = RotatedModel.of(model.spectrum, model.full_rank_x, model.y[:, None])
        smallest = []
        for first, last in split(0, self.options.permutations, _PERMUTATIONS_PER_PASS):
            batches = [
                Batch(
                    MarkerKernel(permuted_model(rotated, stop - start, rng), self.options.method), model.share
                )
                for start, stop in split(first, last, _RESPONSES_PER_BATCH)
            ]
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
        target: Target,
        model: MixedModel,
        described: pd.DataFrame,
        estimates: Arrays,
        counts: dict[str, int],
    ) -> Scan:
        problem, scanned = target
        notes = tuple(problem.notes(self.models))
        table = scan_table(described, estimates)
        p_values, adjusted = table["p_value"].to_numpy(), table["q_value"].to_numpy()
        null_p = estimates["null_p"].min(axis=1) if "null_p" in estimates else None
        if (estimates["flag"] == RARE_CLASS).any():
            notes += (
                warning(
                    f"Markers with a genotype class of fewer than {SMALLEST_CLASS} individuals are flagged "
                    "rare_class: one unusual line can make them all look significant.",
                    "Check any such hit with --coding additive.",
                    subject=problem.trait,
                ),
            )
        return Scan(
            problem.trait,
            scanned.name,
            table=table,
            marker_rows=pd.Index(estimates["row"], copy=False),
            baseline=model.fit,
            r2_baseline=r2_lr(model.fit),
            thresholds=significance.thresholds(p_values, adjusted, self.options.alpha, null_p),
            inflation=significance.inflation(p_values),
            marker_counts=counts,
            options=self.options,
            notes=in_order(notes),
            pc_choice=problem.pc_choice if P in scanned.fixed else None,
        )


def _batch_key(model: MixedModel) -> tuple[float, bytes]:
    """Sorts models so that those with one spectrum, and then one design, are neighbours."""
    return model.share, model.x.tobytes()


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
