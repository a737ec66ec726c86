"""Scans traits that share their individuals, so that markers are decoded and rotated once for all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.checkpoint import Arrays, Checkpoint
from mmr2.compute.runner import split
from mmr2.errors import InputError
from mmr2.io.types import MARKER_COLUMNS
from mmr2.lmm.kernel import MarkerKernel
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.model import MixedModel
from mmr2.lmm.permutation import permuted_model
from mmr2.markers import MarkerSet, count_statuses
from mmr2.models.problem import build_model, each_usable, prepare_relationships, terms
from mmr2.models.statistics import r2_lr
from mmr2.models.trait_notes import notes_for
from mmr2.notes import Note, in_order, warning
from mmr2.scanning import significance
from mmr2.scanning.blocks import RARE_CLASS, SMALLEST_CLASS, Batch, PermutationJob, ScanJob, join
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.scanning.table import scan_table
from mmr2.study.study import Study

Target = tuple[str, str]

_RESPONSES_PER_BATCH = 10
_PERMUTATIONS_PER_PASS = 250
# Each chromosome left out costs an eigendecomposition, so beyond this many the smallest go together.
_MAX_LOCO_PARTS = 60


@dataclass(frozen=True, eq=False)
class Scanner:
    """``include``, a mask over the study's markers, limits the scan to some of them."""

    study: Study
    models: Sequence[str]
    options: ScanOptions
    checkpoint: Checkpoint | None = None
    include: Mask | None = None

    def __post_init__(self) -> None:
        if self.options.loco:
            _ = self._chromosomes
        _ = self._conditioned_rows

    def scan(self, traits: Sequence[str], failed: dict[str, str]) -> list[Scan]:
        """Scan one group from ``group_by_individuals``; traits that fail are entered in ``failed``."""
        prepare_relationships(self.study, self.models)
        baselines: dict[Target, MixedModel] = {}
        usable = list(each_usable(traits, lambda trait: baselines.update(self._baselines(trait)), failed))
        if not usable:
            return []
        notes = {trait: tuple(notes_for(self.study, trait, self.models)) for trait in usable}
        markers = replace(self.study.trait_markers(usable[0]), include=self.include)
        baselines = dict(sorted(baselines.items(), key=lambda item: _batch_key(item[1])))
        parts = [self._scan_part(*part) for part in self._parts(markers, baselines)]
        results = _in_marker_order(parts)
        counts = count_statuses(results["status"])
        if counts["passed"] == 0:
            failed.update(dict.fromkeys(usable, str(markers.none_passed(counts))))
            return []
        described = self.study.marker_table[list(MARKER_COLUMNS)]
        if counts["passed"] < len(described):
            described = described.take(results["row"]).reset_index(drop=True)
        return [
            self._result(target, model, described, _of_response(results, index), counts, notes[target[0]])
            for index, (target, model) in enumerate(baselines.items())
        ]

    def _baselines(self, trait: str) -> dict[Target, MixedModel]:
        conditioned = self.study.trait_markers(trait).centred(self._conditioned_rows)
        models = {
            name: build_model(self.study, trait, name).with_columns(conditioned.T) for name in self.models
        }
        for model in models.values():
            _ = model.fit
        return {(trait, name): model for name, model in models.items()}

    @cached_property
    def _conditioned_rows(self) -> Ints:
        return self.study.find_markers(self.options.condition)

    @cached_property
    def _chromosomes(self) -> Ints:
        """The number of each marker's part under LOCO."""
        if self.study.relationships.given_kinship is not None:
            raise InputError(
                "--loco builds K from the markers, so it cannot go with --kinship or --pedigree."
            )
        codes, names = pd.factorize(self.study.marker_table["chrom"], use_na_sentinel=False)
        if len(names) < 2:
            raise InputError(
                "--loco needs markers on at least two chromosomes. Give their positions with --map."
            )
        rank = np.argsort(np.argsort(-np.bincount(codes), kind="stable"))
        return np.asarray(np.minimum(rank[codes], _MAX_LOCO_PARTS - 1))

    def _parts(
        self, markers: MarkerSet, baselines: dict[Target, MixedModel]
    ) -> Iterator[tuple[str, MarkerSet, list[MixedModel]]]:
        """A name, markers and models for the whole genome, or under LOCO for each chromosome."""
        data = self.study.trait_data(next(iter(baselines))[0])
        if not (self.options.loco and any("K" in terms(name) for name in self.models)):
            yield data.name, markers, list(baselines.values())
            return
        for part in range(self._chromosomes.max() + 1):
            chromosome = self._chromosomes == part
            effects = self.study.effects_from(self.study.relationships.kinship_without(chromosome), data)
            models = [
                replace(model, effects=effects) if "K" in terms(name) else model
                for (_, name), model in baselines.items()
            ]
            include = chromosome if self.include is None else chromosome & self.include
            yield f"{data.name}/{part}", replace(markers, include=include), models

    def _scan_part(self, name: str, markers: MarkerSet, models: list[MixedModel]) -> Arrays:
        dropping = self.options.missing == "drop"
        job = ScanJob(markers, list(self._batches(models)), self.options, models if dropping else ())
        results = self._run(job, job, name, "Scanning")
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
                self._permute(f"{name}/{index}", markers, model) for index, model in enumerate(models)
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

    def _permute(self, name: str, markers: MarkerSet, model: MixedModel) -> Floats:
        """The smallest p-value of each permutation. Every chromosome gets the same permutations."""
        rng = np.random.default_rng(self.study.options.seed)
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
                self._run(PermutationJob(scan), scan, f"{name}/{first}", "Permuting")["p"].min(axis=1)
            )
        return np.concatenate(smallest)

    def _run(self, job: ScanJob | PermutationJob, layout: ScanJob, name: str, label: str) -> Arrays:
        spans, runner = layout.markers.spans(layout.task_size), self.study.runner.for_tasks(layout.task_bytes)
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
        notes: tuple[Note, ...],
    ) -> Scan:
        table = scan_table(described, estimates)
        p_values, adjusted = table["p_value"].to_numpy(), table["q_value"].to_numpy()
        null_p = estimates["null_p"].min(axis=1) if "null_p" in estimates else None
        if (estimates["flag"] == RARE_CLASS).any():
            notes += (
                warning(
                    f"Markers with a genotype class of fewer than {SMALLEST_CLASS} individuals are flagged "
                    "rare_class: one unusual line can make them all look significant.",
                    "Check any such hit with --coding additive.",
                    subject=target[0],
                ),
            )
        return Scan(
            *target,
            table=table,
            marker_rows=pd.Index(estimates["row"], copy=False),
            baseline=model.fit,
            r2_baseline=r2_lr(model.fit),
            thresholds=significance.thresholds(p_values, adjusted, self.options.alpha, null_p),
            inflation=significance.inflation(p_values),
            marker_counts=counts,
            options=self.options,
            notes=in_order(notes),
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
