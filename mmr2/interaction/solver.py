"""Fits one trait's model without a marker, and tests every marker's interaction against it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.memory import require_memory
from mmr2.compute.runner import Runner
from mmr2.errors import InputError
from mmr2.interaction import cautions
from mmr2.interaction.blocks import InteractionJob
from mmr2.interaction.column import Levels
from mmr2.interaction.result import InteractionScan
from mmr2.interaction.table import interaction_table, variance_table
from mmr2.io.types import MARKER_COLUMNS
from mmr2.lmm.design import independent_columns, spans
from mmr2.lmm.environments.fixed import FixedTest, needs_ranks, scores_by_level
from mmr2.lmm.environments.layout import Layout
from mmr2.lmm.environments.null import Null, Point
from mmr2.lmm.environments.refitted import RefittedTest
from mmr2.lmm.model import SPARE_INDIVIDUALS, MixedModel
from mmr2.lmm.result import Fit
from mmr2.markers import MarkerSet, count_statuses
from mmr2.models.model import Model, P
from mmr2.models.problem import Problem, leaving_out
from mmr2.models.statistics import r2_lr
from mmr2.scanning import significance
from mmr2.scanning.blocks import join
from mmr2.scanning.held import filled_from_genome
from mmr2.scanning.solver import Scanner


@dataclass(frozen=True, eq=False)
class _Baseline:
    """One model without a marker, ready to test against."""

    job: InteractionJob
    fit: Fit
    reml: Point | None = None
    on_ranks: Point | None = None
    ml: Point | None = None


@dataclass(frozen=True, eq=False)
class InteractionScanner:
    """``settings`` has the options, markers and checkpoint of an ordinary scan."""

    settings: Scanner
    problem: Problem
    levels: Levels
    runner: Runner

    @cached_property
    def layout(self) -> Layout:
        return self.levels.layout(self.problem.data.records)

    def scan(self, model: Model) -> InteractionScan:
        problem, options, layout = self.problem, self.settings.options, self.layout
        cautions.refuse_unsuited(problem.data, layout, self.levels.name, options)
        whole = self._baseline(problem, model, problem.markers, None)
        results = self._results(whole, model)
        if (counts := count_statuses(results["status"]))["passed"] == 0:
            raise problem.markers.none_passed(counts)
        described = self.settings.marker_table[list(MARKER_COLUMNS)].take(results["row"])
        table = interaction_table(described.reset_index(drop=True), results, self.levels.labels, whole.fit.y)
        p_values, adjusted = table["p_value"].to_numpy(), table["q_value"].to_numpy()
        steps = ["reml", "variance_by_level", "ranks_by_level" * bool(whole.on_ranks)]
        steps += ["covariance_of_levels"] * layout.shared
        notes = [
            *(note for note in problem.notes([model]) if not note.startswith("Replicated records")),
            *cautions.notes(
                problem.data, layout, self.levels.name, options, whole.fit, whole.on_ranks, table
            ),
        ]
        return InteractionScan(
            problem.trait,
            model.name,
            table=table,
            marker_rows=pd.Index(results["row"]),
            baseline=whole.fit,
            r2_baseline=r2_lr(whole.fit),
            thresholds=significance.thresholds(p_values, adjusted, options, None, None),
            inflation=significance.inflation(p_values),
            marker_counts=counts,
            options=options,
            notes=tuple(notes),
            pc_choice=problem.pc_choice if P in model.fixed else None,
            steps=tuple(filter(None, steps)) * options.calibrated,
            transform=problem.data.transform,
            levels=self.levels.labels,
            values=self.levels.shown_at,
            shared=layout.shared,
            variances=None if whole.reml is None else variance_table(whole.reml, self.levels),
        )

    def _results(self, whole: _Baseline, model: Model) -> Arrays:
        problem, parts = self.problem, self.settings.loco_parts
        if parts is None or not problem.uses_markers(model):
            return self._run(whole, f"{problem.trait}/{model.name}")
        results = []
        for part in range(parts.max() + 1):
            without, markers = leaving_out([problem], parts == part, [model])[0], problem.markers
            own = self._baseline(without, model, replace(markers, include=parts == part), whole)
            results.append(self._run(own, f"{problem.trait}/{model.name}/{part}"))
        joined = join(results)
        order = np.argsort(joined["row"])
        return {name: values if name == "status" else values[..., order] for name, values in joined.items()}

    def _run(self, baseline: _Baseline, key: str) -> Arrays:
        job, checkpoint = baseline.job, self.settings.checkpoint
        tasks, runner = job.markers.spans(job.task_size), self.runner.for_tasks(job.task_bytes)
        if checkpoint is None:
            found = join(list(runner.map(job, tasks, "Scanning")))
        else:
            found = join(checkpoint.map(runner, job, tasks, "Scanning", f"Interaction/{key}"))
        same = {"r2_baseline": r2_lr(baseline.fit), "h2": baseline.fit.h2}
        return {name: np.full(len(found["row"]), value) for name, value in same.items()} | found

    def _baseline(
        self, problem: Problem, model: Model, markers: MarkerSet, like: _Baseline | None
    ) -> _Baseline:
        """``like`` gives the starting values and the steps, when a chromosome is left out."""
        options, layout, data = self.settings.options, self.layout, problem.data
        held = layout.crossed(self._held)
        if not (options.calibrated or data.records.replicated):
            built = problem.mixed_model(model)
            built = MixedModel(built.y, np.column_stack([built.x, held]), built.null_x, built.effects)
            built = built.with_best_ratios()
            self._check_size(built.full_rank_x)
            test = RefittedTest.of(
                built if options.method == "ml" else built.restricted, layout, options.method
            )
            return _Baseline(InteractionJob(markers, layout, self.levels.contrasts, test), built.fit)

        design = problem.design(model)[0].to_numpy(float)
        x = _full_rank(self._covariates, layout.crossed(design[:, data.null_design.shape[1] :]), held)
        self._check_size(x)
        names = [term.name for term in problem.random.spelt_out(model).random]
        matrices = [each.matrices[0] for each in problem.random.of(model).each]
        terms = layout.terms(list(zip(names, matrices, strict=True)), line_effect=data.line_effect)
        null = Null(layout, terms, x, data.y)
        reml = null.maximum(_values(like.reml if like else None))
        ml = replace(null, restricted=False).maximum(_values(like.ml if like else reml))
        on_ranks = None
        if like.on_ranks if like else options.calibrated and needs_ranks(reml):
            scores = scores_by_level(layout, self._covariates, data.y)
            on_ranks = replace(null, y=scores).maximum(_values(like.on_ranks if like else None))
        tests = [self._test(each, matrices) for each in (reml, on_ranks) if each]
        job = InteractionJob(markers, layout, self.levels.contrasts, *tests)
        return _Baseline(job, ml.summary(names, self._null_fit), reml, on_ranks, ml)

    def _test(self, null: Point, kinships: list[Floats]) -> FixedTest:
        test, layout = FixedTest.of(null), self.layout
        if not (layout.shared and self.settings.options.calibrated):
            return test
        of_lines = (null.of.x.shape[1] - self._covariates.shape[1]) // len(layout.common)
        return test.with_observed_covariance(kinships[0] if kinships else None, layout.n_lines - of_lines - 1)

    def _check_size(self, x: Floats) -> None:
        layout, y = self.layout, self.problem.data.y
        columns = len(layout.common)
        if (
            len(y) < x.shape[1] + columns + SPARE_INDIVIDUALS
            or layout.n_lines < 2 * columns + SPARE_INDIVIDUALS
        ):
            raise InputError(
                f"Too few individuals: {layout.n_lines} with {len(y)} records, for {x.shape[1] + columns} "
                "fixed effects with a marker's. Use fewer levels, covariates or principal components."
            )
        if spans(x, y - y.mean()):
            raise InputError(
                "The fixed effects reproduce the trait exactly. Check that it is not a covariate."
            )
        by_level = layout.shared and layout.discrete
        require_memory(
            int(layout.n_lines * (1 + layout.n_levels / 2) ** 0.5) if by_level else len(layout.cell_line),
            iterative=False,
        )

    @cached_property
    def _held(self) -> Floats:
        filled = filled_from_genome(self.problem.markers, self.settings.conditioned, self.runner)
        return filled.T[self.layout.records.owner]

    @cached_property
    def _covariates(self) -> Floats:
        """Environments that a covariate describes have means of their own."""
        layout, design = self.layout, self.problem.data.null_design.to_numpy(float)
        return _full_rank(design, np.eye(layout.n_levels)[layout.level]) if layout.discrete else design

    @cached_property
    def _null_fit(self) -> Fit:
        data = self.problem.data
        terms = self.layout.terms([], line_effect=data.line_effect)
        return Null(self.layout, terms, self._covariates, data.y, restricted=False).maximum().summary([])


def _full_rank(*parts: Floats) -> Floats:
    x = np.column_stack(parts)
    return x[:, independent_columns(x)]


def _values(point: Point | None) -> Floats | None:
    return None if point is None else point.values
