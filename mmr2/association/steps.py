"""The steps that a plan needs, and their one pass over the traits.

Each step is imported when it is asked for, so that a plain scan does not pay for the others.
"""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from mmr2.association.plan import Plan
from mmr2.association.result import Analysis
from mmr2.comparison.options import INFLATION_MARKERS, CompareOptions
from mmr2.loci.options import ExplainOptions
from mmr2.models.engine import start_run
from mmr2.models.problem import Problem
from mmr2.models.run import Run
from mmr2.scanning.analysis import ScanStep
from mmr2.wording import as_names

if TYPE_CHECKING:
    from mmr2.comparison.analysis import CompareStep
    from mmr2.loci.analysis import ExplainStep
    from mmr2.multilocus.analysis import MultiLocusStep
    from mmr2.regions.analysis import RegionStep


class Steps:
    """``arguments`` are those of ``analyze``. A step that is not needed is None."""

    def __init__(self, plan: Plan, arguments: Mapping[str, Any]) -> None:
        self._plan, self._compare = plan, arguments["compare"]
        self._scanning = _scan_step(plan, arguments) if plan.scan else None
        self._choosing = self._scanning is not None and self._scanning.wants_best
        self._comparing = _compare_step(plan, arguments) if self._compare or self._choosing else None
        self._explaining = _explain_step(plan, arguments)
        self._selecting = _multi_locus_step(plan) if plan.multi_locus.multi_locus else None
        self._surveying = _region_step(plan, self._explaining) if self._explaining and plan.loci else None

    def run(self) -> Analysis:
        fitting = (step for step in (self._comparing, self._scanning, self._explaining) if step)
        run = start_run(
            self._plan.study, self._plan.traits, [each for step in fitting for each in step.models]
        )
        with self._scanning.keeping(run) if self._scanning else nullcontext():
            for group in run.groups():
                self._solve(group, run)
        return Analysis(
            study=self._plan.study,
            scans=self._scanning.result(run) if self._scanning else (),
            comparison=self._comparing.result(run) if self._comparing and self._compare else None,
            failed=run.failed,
            explanation=self._explaining.result(run) if self._explaining else None,
            multi_locus=self._selecting.result(run) if self._selecting else None,
            regions=self._surveying.result(run) if self._surveying else None,
            _analysed=tuple(data for group in run.checked for data in group),
        )

    def _solve(self, group: Sequence[Problem], run: Run) -> None:
        usable = self._comparing.solve(group, run) if self._comparing else group
        best = self._comparing.recommended(usable) if self._comparing and self._choosing else {}
        scans = self._scanning.solve(usable, run, best) if self._scanning else []
        usable = [each for each in usable if each.trait not in run.failed]
        if self._explaining:
            self._explaining.solve(usable, run, scans)
        selected = self._selecting.solve(usable, run, scans) if self._selecting else {}
        if self._surveying:
            self._surveying.solve(usable, run, scans, selected)


def _scan_step(plan: Plan, arguments: Mapping[str, Any]) -> ScanStep:
    step = ScanStep
    if plan.scanning.interaction is not None:
        from mmr2.interaction.analysis import InteractionStep

        step = InteractionStep
    elif plan.study.relationships.is_implicit:
        from mmr2.association.iterative.steps import IterativeScanStep

        step = IterativeScanStep
    return step(plan.study, plan.traits, arguments["model"], plan.scanning, arguments["checkpoint"])


def _compare_step(plan: Plan, arguments: Mapping[str, Any]) -> "CompareStep":
    from mmr2.comparison.analysis import CompareStep

    tested = arguments["inflation_markers"]
    options = CompareOptions(
        arguments["bootstrap"], INFLATION_MARKERS * plan.scan if tested is None else tested
    )
    return CompareStep(plan.study, options, plan.scanning.plain, arguments["partition"])


def _explain_step(plan: Plan, arguments: Mapping[str, Any]) -> "ExplainStep | None":
    names, file = as_names(arguments["explain"]), arguments["explain_file"]
    if not (plan.loci or arguments["forward"] or len(arguments["explain"]) or file):
        return None
    from mmr2.io.effects.marker_list import read_marker_list
    from mmr2.loci.analysis import ExplainStep

    step = ExplainStep
    if plan.study.relationships.is_implicit:
        from mmr2.association.iterative.steps import IterativeExplainStep

        step = IterativeExplainStep
    names += read_marker_list(file) if file else ()
    options = ExplainOptions.among({**arguments, "loci": plan.loci, "explain": names})
    return step(plan.study, options, plan.scanning)


def _multi_locus_step(plan: Plan) -> "MultiLocusStep":
    from mmr2.multilocus.analysis import MultiLocusStep

    return MultiLocusStep(plan.study, plan.multi_locus, plan.scanning)


def _region_step(plan: Plan, explaining: "ExplainStep") -> "RegionStep":
    from mmr2.regions.analysis import RegionStep

    return RegionStep(plan.study, plan.regions, plan.scanning, explaining)
