"""The step of ``scan`` and ``analyze`` that tests every marker."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.compute.checkpoint import Checkpoint
from mmr2.compute.memory import require_memory
from mmr2.errors import InputError
from mmr2.io.types import FilePath
from mmr2.models.model import UNCORRECTED, Model
from mmr2.models.problem import Problem
from mmr2.models.run import Run, all_failed
from mmr2.models.sources import possible_models, select_models
from mmr2.scanning.coding import codes_of
from mmr2.scanning.options import BEST, ScanOptions
from mmr2.scanning.result import Scan
from mmr2.scanning.solver import Scanner
from mmr2.study.fingerprint import fingerprint
from mmr2.study.study import Study
from mmr2.wording import as_names

# Each chromosome left out costs an eigendecomposition, so beyond this many the smallest go together.
_MAX_LOCO_PARTS = 60


class ScanStep:
    """Collects scans one group of traits at a time."""

    def __init__(
        self,
        study: Study,
        traits: Sequence[str],
        models: str | Sequence[str] | None,
        options: ScanOptions,
        folder: FilePath | None,
    ) -> None:
        if study.relationships.single_step:
            raise InputError("A scan needs genotypes for everyone, so it cannot go with --single-step.")
        if study.markers is None:
            raise InputError("A scan needs genotypes. Add --geno.")
        codes_of(options.coding, study.markers.ploidy)
        names = [BEST if name.lower() == BEST else name for name in as_names(models or ())]
        named = [name for name in names if name != BEST]
        self.study, self.wants_best = study, BEST in names
        self._named = () if self.wants_best and not named else select_models(study, named)
        self.models = (*self._named, *possible_models(study) * self.wants_best)
        require_memory(
            len(study.individuals) if any(model.random for model in self.models) else 0,
            markers=len(study.marker_table),
            scans=len(traits) * (len(self._named) + self.wants_best),
            kinships=len(study.relationships.kinships),
        )
        self._checkpoint = None
        if folder is not None:
            job = {"trait": traits, "model": [model.name for model in self._named] + [BEST] * self.wants_best}
            self._checkpoint = Checkpoint.open(Path(folder), fingerprint(study) | asdict(options) | job)
        self._scanner = Scanner(
            options=options,
            marker_table=study.marker_table,
            loco_parts=_loco_parts(study) if options.loco else None,
            conditioned=study.find_markers(options.condition),
            seed=study.options.seed,
            checkpoint=self._checkpoint,
        )
        self._scans: list[Scan] = []

    def prepare(self, run: Run) -> None:
        """Let the checkpoint keep K and P too."""
        if self._checkpoint is not None:
            with self.study.relationships.kept_in(self._checkpoint):
                run.prepare()

    def solve(self, group: Sequence[Problem], run: Run, best: Mapping[str, Model]) -> list[Scan]:
        """``best`` has the recommended model of each trait, if that is wanted."""
        models = {each: (*self._named, *([best[each.trait]] if self.wants_best else [])) for each in group}
        scans = self._scanner.scan({each: list(dict.fromkeys(own)) for each, own in models.items()}, run)
        self._scans += scans
        return scans

    def result(self, run: Run) -> tuple[Scan, ...]:
        """By trait, then model."""
        if not self._scans:
            raise all_failed(run.failed)
        found = {(scan.trait, scan.model): scan for scan in self._scans}
        keys = (
            (trait, model.name)
            for trait in run.traits
            for model in dict.fromkeys((*self.models, UNCORRECTED))
        )
        return tuple(found[key] for key in keys if key in found)


def _loco_parts(study: Study) -> Ints:
    if not study.relationships.from_markers:
        raise InputError(
            "--loco builds K from the markers, so it cannot go with --kinship or --pedigree alone. Leave "
            "those out, or add --kinship-term additive."
        )
    codes, names = pd.factorize(study.marker_table["chrom"], use_na_sentinel=False)
    if len(names) < 2:
        raise InputError("--loco needs markers on at least two chromosomes. Give their positions with --map.")
    rank = np.argsort(np.argsort(-np.bincount(codes), kind="stable"))
    return np.asarray(np.minimum(rank[codes], _MAX_LOCO_PARTS - 1))
