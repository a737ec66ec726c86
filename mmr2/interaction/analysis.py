"""The step of ``scan`` and ``analyze`` under --interaction."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from mmr2.errors import InputError
from mmr2.interaction.column import Levels, by_record
from mmr2.interaction.solver import InteractionScanner
from mmr2.io.types import FilePath
from mmr2.models.model import Model
from mmr2.models.problem import Problem
from mmr2.models.run import Run
from mmr2.notes import in_order
from mmr2.scanning.analysis import ScanStep
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.study.study import Study


class InteractionStep(ScanStep):
    """Scans each trait's records, where the other steps of the run may see its line means."""

    def __init__(
        self,
        study: Study,
        traits: Sequence[str],
        models: str | Sequence[str] | None,
        options: ScanOptions,
        folder: FilePath | None,
    ) -> None:
        _refuse_others(options)
        super().__init__(study, traits, models, options, folder)

    def solve(self, group: Sequence[Problem], run: Run, best: Mapping[str, Model]) -> list[Scan]:
        scans: list[Scan] = []

        def scan(problem: Problem) -> None:
            models = (*self._named, *([best[problem.trait]] if self.wants_best else []))
            scans.extend(self._scan(problem.trait, list(dict.fromkeys(models))))

        run.each_usable(group, scan)
        self._scans += scans
        return scans

    def _scan(self, trait: str, models: list[Model]) -> list[Scan]:
        study, column, notes = by_record(self.study, trait, str(self._scanner.options.interaction))
        Levels.of(column)
        if column.index.has_duplicates and _same_in_every_record(study, trait):
            raise InputError(
                f"The trait is the same in every record of an individual, so it cannot respond to "
                f"{column.name!r}. Leave it out with --trait, or give one row for each individual."
            )
        run = Run(study, [trait], models)
        problems = [problem for group in run.groups() for problem in group]
        if not problems:
            raise InputError(run.failed[trait])
        # The checks of a study may have left out a line that was entered twice.
        levels = Levels.of(column[column.index.isin(problems[0].data.null_design.index)])
        scanner = InteractionScanner(self._scanner, problems[0], levels, run.runner)
        return [replace(each, notes=in_order([*notes, *each.notes])) for each in map(scanner.scan, models)]


def _same_in_every_record(study: Study, trait: str) -> bool:
    return bool(study.trait_values(trait)[0].groupby(level=0).nunique().max() == 1)


def _refuse_others(options: ScanOptions) -> None:
    refused = {
        f"--coding {options.coding}": options.coding != "additive",
        "--missing drop": options.missing != "mean",
        "--family binomial": options.family == "binomial",
        "--threshold effective": options.rule == "effective",
        "--threshold permutation or --permutations": bool(options.permutations),
    }
    for name in (name for name, given in refused.items() if given):
        raise InputError(f"--interaction cannot go with {name}. Leave out one of them.")
