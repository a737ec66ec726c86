"""The exact steps, with the iterative scanner and explainer put in."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import fields, replace

from mmr2.association.iterative.explainer import IterativeExplainer
from mmr2.errors import InputError
from mmr2.io.types import FilePath
from mmr2.loci.analysis import ExplainStep, clump_reach
from mmr2.loci.options import ExplainOptions
from mmr2.models.problem import Problem
from mmr2.models.run import Run
from mmr2.scanning.analysis import ScanStep
from mmr2.scanning.iterative.solver import IterativeScanner
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.study.study import Study
from mmr2.study.trait_data import TraitData


def _without_matrix(study: Study) -> Study:
    """A step asks for the memory of a matrix of the study's individuals, so it is shown none.

    The engine is named, so that a checkpoint of the exact one is refused.
    """
    return replace(
        study, individuals=study.individuals[:0], options=replace(study.options, engine="iterative")
    )


class IterativeScanStep(ScanStep):
    def __init__(
        self,
        study: Study,
        traits: Sequence[str],
        models: str | Sequence[str] | None,
        options: ScanOptions,
        folder: FilePath | None,
    ) -> None:
        super().__init__(_without_matrix(study), traits, models, options, folder)
        self.study, exact = study, self._scanner
        self._scanner = IterativeScanner(
            **{each.name: getattr(exact, each.name) for each in fields(exact) if each.init}
        )

    def prepare(self, run: Run) -> None:
        """Nothing, since ``keeping`` lasts for the whole run."""

    def keeping(self) -> AbstractContextManager[None]:
        """Lets the checkpoint keep what the solvers find."""
        return (
            nullcontext() if self._checkpoint is None else self.study.relationships.kept_in(self._checkpoint)
        )

    def _find_families(self, run: Run) -> Iterator[list[TraitData]]:
        """There is no decomposition for traits with gaps to share."""
        return iter(())


class IterativeExplainStep(ExplainStep):
    def __init__(self, study: Study, options: ExplainOptions, scanning: ScanOptions) -> None:
        super().__init__(_without_matrix(study), options, scanning)
        self.study = study

    def solve(self, group: Sequence[Problem], run: Run, scans: Sequence[Scan]) -> None:
        shared = self.models, self.options, self._testing, self.study.marker_table
        reach = clump_reach(self.study, self.options)
        for problem in group:
            explainer = IterativeExplainer(problem, *shared, reach, run.runner, self._found[problem.trait])
            try:
                explainer.explain(
                    [each for each in scans if each.trait == problem.trait], self._given, self._held
                )
            except InputError as error:
                self.failed[problem.trait] = str(error)
