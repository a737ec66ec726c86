"""``scan``: tests every marker."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.compute.checkpoint import Checkpoint
from mmr2.compute.memory import require_memory
from mmr2.declared import documented
from mmr2.errors import InputError
from mmr2.io.types import FilePath
from mmr2.lmm.kernel import Method
from mmr2.models.problem import Problem
from mmr2.models.run import Run, all_failed
from mmr2.models.sources import select_models
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.scanning.solver import Scanner
from mmr2.study.fingerprint import fingerprint
from mmr2.study.study import Study
from mmr2.wording import listed

# Each chromosome left out costs an eigendecomposition, so beyond this many the smallest go together.
_MAX_LOCO_PARTS = 60


@documented(ScanOptions)
def scan(
    study: Study,
    *,
    trait: str | None = None,
    model: str | None = None,
    method: Method = "ml",
    coding: str = "additive",
    missing: str = "mean",
    loco: bool = False,
    condition: str | Sequence[str] = (),
    permutations: int = 0,
    alpha: float = 0.05,
    checkpoint: FilePath | None = None,
) -> Scan:
    """Test every marker for one trait, re-estimating the variance ratio for each.

    ``analyze`` scans several traits or models in one pass.

    Parameters
    ----------
    trait : str
        May be left out when the study has only one.
    model : {"Q", "K", "P", "Q+K", "P+K", "none"}
        By default Q+K when there is a Q, else P+K.
    checkpoint : path
        A folder that keeps finished blocks. The same call continues from them; any other is refused.
    """
    options, traits = ScanOptions.among(locals()), study.select_traits(trait)
    if len(traits) > 1:
        raise InputError(f"scan takes one trait; choose among {listed(traits)}, or call analyze for several.")
    step = ScanStep(study, traits, model, options, checkpoint)
    if len(step.models) > 1:
        raise InputError("scan takes one model; call analyze for several.")
    run = Run(study, traits, step.models)
    step.prepare(run)
    for group in run.groups():
        step.solve(group, run)
    return step.result(run)[0]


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
        if study.markers is None:
            raise InputError("A scan needs genotypes. Add --geno.")
        self.study, self.models = study, select_models(study, models)
        require_memory(
            len(study.individuals) if any(model.random for model in self.models) else 0,
            markers=len(study.marker_table),
            scans=len(traits) * len(self.models),
        )
        self._checkpoint = None
        if folder is not None:
            names = {"trait": traits, "model": [model.name for model in self.models]}
            self._checkpoint = Checkpoint.open(Path(folder), fingerprint(study) | asdict(options) | names)
        self._scanner = Scanner(
            models=self.models,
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

    def solve(self, group: Sequence[Problem], run: Run) -> list[Scan]:
        scans = self._scanner.scan(group, run)
        self._scans += scans
        return scans

    def result(self, run: Run) -> tuple[Scan, ...]:
        """By trait, then model."""
        if not self._scans:
            raise all_failed(run.failed)
        found = {(scan.trait, scan.model): scan for scan in self._scans}
        keys = ((trait, model.name) for trait in run.traits for model in self.models)
        return tuple(found[key] for key in keys if key in found)


def _loco_parts(study: Study) -> Ints:
    if study.relationships.given_kinship is not None:
        raise InputError("--loco builds K from the markers, so it cannot go with --kinship or --pedigree.")
    codes, names = pd.factorize(study.marker_table["chrom"], use_na_sentinel=False)
    if len(names) < 2:
        raise InputError("--loco needs markers on at least two chromosomes. Give their positions with --map.")
    rank = np.argsort(np.argsort(-np.bincount(codes), kind="stable"))
    return np.asarray(np.minimum(rank[codes], _MAX_LOCO_PARTS - 1))
