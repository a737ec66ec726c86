"""Scans one trait: every marker's score in one pass, and then a solution for each of the strongest."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.runner import Runner, split
from mmr2.errors import InputError
from mmr2.io.types import MARKER_COLUMNS
from mmr2.lmm.calibrated.steps import suits_logistic
from mmr2.lmm.iterative.linear import LinearScoreTest
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.iterative.steps import IterativeCalibrated
from mmr2.markers import MarkerSet, count_statuses
from mmr2.models.iterative.problem import IterativeProblem
from mmr2.models.model import Model, P
from mmr2.models.problem import Problem, leaving_out
from mmr2.models.run import Run
from mmr2.models.statistics import r2_lr
from mmr2.notes import Note, in_order
from mmr2.progress import track
from mmr2.scanning import cautions, significance
from mmr2.scanning.blocks import FEW_INDIVIDUALS, FLAGS, join
from mmr2.scanning.held import filled_from_genome
from mmr2.scanning.influence import decisive_individuals
from mmr2.scanning.iterative.blocks import Screen, ScreenJob, of_screen, sample_markers
from mmr2.scanning.iterative.estimates import marker_estimates
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.scanning.solver import Scanner
from mmr2.scanning.table import scan_table
from mmr2.wording import counted

_FURTHER_COLUMNS = ("log10_p_mc_se", "r2_lr_mc_se", "solved")
# Markers solved in a scan: as many as this many calls pay for, but never fewer than these.
_SOLVED_CALLS, _FEWEST_SOLVED, _FEWEST_IN_A_PART = 1e12, 256, 128
# Estimates are taken at the test's λ when its log is this near that of ML.
_SAME_RATIO = 0.02
_MOST_HITS_CHECKED, _CHECKED_CELLS = 2000, 1 << 21


@dataclass(frozen=True, eq=False)
class _Target:
    model: Model
    built: IterativeModel
    calibrated: IterativeCalibrated

    def screen(self, sample: Floats) -> Screen:
        test, effects = self.calibrated.test, LinearScoreTest.of(self.built, restricted=False)
        plain = isinstance(test, LinearScoreTest) and not self.calibrated.ranks
        same = plain and math.isclose(test.scores.ratio, effects.scores.ratio, rel_tol=_SAME_RATIO)
        return Screen(test, test if same else effects).fitted(self.built.effects, sample)  # type: ignore[arg-type]


class IterativeScanner(Scanner):
    def scan(self, models: Mapping[Problem, Sequence[Model]], run: Run) -> list[Scan]:
        scans: list[Scan] = []
        run.each_usable(
            models, lambda problem: scans.extend(self._scan_trait(problem, models[problem], run.runner))
        )
        return scans

    def _scan_trait(self, problem: Problem, models: Sequence[Model], runner: Runner) -> list[Scan]:
        assert isinstance(problem, IterativeProblem)
        held, targets = filled_from_genome(problem.markers, self.conditioned, runner).T, []
        for model in models:
            built = problem.mixed_model(model).with_columns(held)
            targets.append(_Target(model, built, calibration(problem, built, self.options)))
        parts = [self._screened(*part, runner) for part in self._pieces(problem, targets, held)]
        results = join(parts)
        counts = count_statuses(results.pop("status"))
        if counts["passed"] == 0:
            raise problem.markers.none_passed(counts)
        order = np.argsort(results["row"])
        results = {name: values[order] for name, values in results.items()}
        shared = {name: results[name] for name in ("row", "frequency", "variance")}
        return [
            self._tabulated(problem, target, shared | of_screen(results, index), counts)
            for index, target in enumerate(targets)
        ]

    def _pieces(
        self, problem: IterativeProblem, targets: list[_Target], held: Floats
    ) -> Iterator[tuple[str, MarkerSet, list[_Target], int]]:
        """A name, markers, targets and the most to solve, for the genome or under LOCO each chromosome."""
        markers, models = problem.markers, [target.model for target in targets]
        most = max(_FEWEST_SOLVED, int(_SOLVED_CALLS / (markers.n_markers * markers.n_individuals)))
        if self.loco_parts is None or not any(map(problem.uses_markers, models)):
            yield problem.trait, markers, targets, most
            return
        count = int(self.loco_parts.max()) + 1
        for part in track(range(count), "Chromosomes", count):
            chromosome, own = self.loco_parts == part, []
            (rest,) = leaving_out([problem], chromosome, models)
            assert isinstance(rest, IterativeProblem)
            for target in targets:
                built = rest.mixed_model(target.model).with_columns(held)
                own.append(_Target(target.model, built, target.calibrated.repeated(built)))
            name = f"{problem.trait}/{part}"
            yield name, replace(markers, include=chromosome), own, max(_FEWEST_IN_A_PART, most // count)

    def _screened(
        self, name: str, markers: MarkerSet, targets: list[_Target], most: int, runner: Runner
    ) -> Arrays:
        sample = sample_markers(markers, self.seed)
        job = ScreenJob(markers, [target.screen(sample) for target in targets])
        runner = runner.for_tasks(job.task_bytes)
        if self.checkpoint is None:
            results = join(list(runner.map(job, job.spans, "Scanning")))
        else:
            results = join(self.checkpoint.map(runner, job, job.spans, "Scanning", f"Screening/{name}"))
        whole = {key: values for key, values in results.items() if "/" not in key}
        for index, (target, screen) in enumerate(zip(targets, job.screens, strict=True)):
            found = marker_estimates(
                target.built, screen, markers, whole["row"], of_screen(results, index), most
            )
            whole |= {f"{index}/{key}": values for key, values in found.items()}
        return whole

    def _tabulated(
        self, problem: Problem, target: _Target, estimates: Arrays, counts: dict[str, int]
    ) -> Scan:
        built, calibrated, options, fit = target.built, target.calibrated, self.options, target.built.fit
        described = self.marker_table[list(MARKER_COLUMNS)].take(estimates["row"]).reset_index(drop=True)
        sizes = {"n": np.array(fit.n), "baseline_df": np.array(fit.n - fit.rank)}
        logistic = calibrated.family == "binomial"
        table = scan_table(described, estimates | sizes, float(built.y.var(ddof=1)), logistic=logistic)
        table = table.assign(**{name: estimates[name] for name in _FURTHER_COLUMNS})
        p_values = table["p_value"].to_numpy()
        thresholds = significance.thresholds(p_values, table["q_value"].to_numpy(), options, None, None)
        hits = table[p_values <= thresholds.hit].sort_values("p_value", kind="stable")
        notes = [
            *problem.notes([target.model]),
            *cautions.calibration_notes(problem.trait, built, calibrated, options),
            *_flag_fragile(problem, target, table, hits.head(_MOST_HITS_CHECKED), estimates["row"]),
        ]
        if lacking := int(np.isnan(problem.markers.take(self.conditioned)).any(axis=0).sum()):
            notes.append(cautions.held_note(problem.trait, lacking, dropped=False))
        if rough := int((~hits["solved"]).sum()):
            text = f"{counted(rough, 'weaker hit')} under {target.model.name} kept an approximate variance."
            notes.append(Note(text, "See the columns solved and log10_p_mc_se.", subject=problem.trait))
        return Scan(
            problem.trait,
            target.model.name,
            table=table,
            marker_rows=pd.Index(estimates["row"], copy=False),
            baseline=fit,
            r2_baseline=r2_lr(fit),
            thresholds=thresholds,
            inflation=significance.inflation(p_values),
            marker_counts=counts,
            options=options,
            notes=in_order(notes),
            pc_choice=problem.pc_choice if P in target.model.fixed else None,
            family=calibrated.family,
            transform=problem.data.transform,
            steps=calibrated.steps,
            tau=calibrated.tau,
        )


def calibration(problem: Problem, model: IterativeModel, options: ScanOptions) -> IterativeCalibrated:
    assert isinstance(problem, IterativeProblem)
    if options.family == "binomial" and not suits_logistic(model):
        raise InputError(
            "--family binomial needs a trait of two values and no --weights. Leave out --family."
        )
    return problem.random.calibrated(model, options.family)


def _flag_fragile(
    problem: Problem, target: _Target, table: pd.DataFrame, hits: pd.DataFrame, rows: Ints
) -> list[Note]:
    """Mark in ``table`` the hits that rest on one or two individuals."""
    test, markers = target.calibrated.test, problem.markers
    if not isinstance(test, LinearScoreTest):
        test = LinearScoreTest.of(target.built)
    found = [
        decisive_individuals(test, markers.centred(rows[hits.index[slice(*span)]]).astype(np.float32))  # type: ignore[arg-type]
        for span in split(0, len(hits), max(1, _CHECKED_CELLS // markers.n_individuals))
    ]
    if not found or not (fragile := np.concatenate([each for each, _ in found])).any():
        return []
    table.loc[hits.index[fragile], "flag"] = FLAGS[FEW_INDIVIDUALS]
    ids = problem.data.null_design.index[np.argsort(problem.data.records.owner)]
    named = ids[np.unique(np.concatenate([each for _, each in found]))]
    return [cautions.few_individuals_note(problem.trait, hits["marker"][fragile], named)]
