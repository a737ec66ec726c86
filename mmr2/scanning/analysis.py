"""The step of ``scan`` and ``analyze`` that tests every marker."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.compute.checkpoint import Checkpoint
from mmr2.compute.memory import has_room_to_share, require_memory
from mmr2.errors import InputError
from mmr2.io.types import FilePath
from mmr2.models.model import UNCORRECTED, Model
from mmr2.models.problem import Problem
from mmr2.models.run import Run, all_failed
from mmr2.models.sources import possible_models, select_models
from mmr2.progress import track
from mmr2.scanning.coding import codes_of
from mmr2.scanning.gaps.families import can_share, families, shared_per_pass, worth_sharing
from mmr2.scanning.options import BEST, ScanOptions
from mmr2.scanning.result import Scan
from mmr2.scanning.solver import Scanner
from mmr2.study.fingerprint import fingerprint
from mmr2.study.study import Study
from mmr2.study.trait_data import TraitData
from mmr2.wording import as_names

# Each chromosome left out costs an eigendecomposition, so beyond this many the smallest go together.
_MAX_LOCO_PARTS = 60


class ScanStep:
    """Collects scans one group of traits at a time."""

    _scanner_type = Scanner
    _iterative = True
    """Whether --engine iterative could take over a job that is too large."""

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
        scans = len(traits) * (len(self._named) + self.wants_best)
        implicit = study.relationships.is_implicit
        require_memory(
            len(study.individuals) if not implicit and any(model.random for model in self.models) else 0,
            markers=len(study.marker_table),
            scans=scans,
            kinships=len(study.relationships.kinships),
            iterative=self._iterative,
        )
        self._checkpoint = None
        if folder is not None:
            job = {"trait": traits, "model": [model.name for model in self._named] + [BEST] * self.wants_best}
            # "auto" can choose either engine, and their blocks differ.
            job["engine"] = "iterative" if implicit else study.options.engine
            self._checkpoint = Checkpoint.open(Path(folder), fingerprint(study) | asdict(options) | job)
        parts = _loco_parts(study) if options.loco else None
        if parts is not None:
            study.relationships.expect_parts(parts)
        self._scanner = self._scanner_type(
            options=options,
            marker_table=study.marker_table,
            loco_parts=parts,
            conditioned=study.find_markers(options.condition),
            seed=study.options.seed,
            checkpoint=self._checkpoint,
            scans=scans,
        )
        self._scans: list[Scan] = []
        self._families: dict[str, list[TraitData]] | None = None
        self._ahead: dict[str, list[Scan]] = {}

    def keep(self, scans: Iterable[Scan]) -> list[Scan]:
        """Add finished scans to the result. Use those returned, whose tables may be cut or on disk."""
        kept = list(map(self._scanner.store.keep, scans))
        self._scans += kept
        return kept

    def keeping(self, run: Run) -> AbstractContextManager[None]:
        """Goes around the run, so that the checkpoint keeps K and P too. They are saved before any scan."""
        if self._checkpoint is not None:
            with self._in_checkpoint():
                run.prepare()
        return nullcontext()

    def _in_checkpoint(self) -> AbstractContextManager[None]:
        checkpoint = self._checkpoint
        return nullcontext() if checkpoint is None else self.study.relationships.kept_in(checkpoint)

    def solve(self, group: Sequence[Problem], run: Run, best: Mapping[str, Model]) -> list[Scan]:
        """``best`` has the recommended model of each trait, if that is wanted."""
        for each in group:
            self._scan_family(each.trait, run)
        alone = [each for each in group if each.trait not in self._ahead]
        models = {each: (*self._named, *([best[each.trait]] if self.wants_best else [])) for each in alone}
        scans = self._scanner.scan({each: list(dict.fromkeys(own)) for each, own in models.items()}, run)
        return self.keep([*scans, *(scan for each in group for scan in self._ahead.pop(each.trait, ()))])

    def _scan_family(self, trait: str, run: Run) -> None:
        """Scan the trait now with those that share its decomposition. Their scans wait for their turn."""
        if self._families is None:
            self._families = {data.name: family for family in self._find_families(run) for data in family}
        if (family := self._families.get(trait)) is None:
            return
        for data in family:
            del self._families[data.name]
        everyone = len(np.unique(np.concatenate([data.rows for data in family])))
        absent = everyone - int(np.mean([len(data.rows) for data in family]))
        size = shared_per_pass(everyone, absent, len(self._named))
        for problems in track(run.sharing(family, size), "Traits with gaps", -(-len(family) // size)):
            sharing = worth_sharing(problems, self._named)
            self._ahead |= {each.trait: [] for each in sharing}
            for scan in self._scanner.scan(dict.fromkeys(sharing, self._named), run):
                self._ahead[scan.trait].append(scan)

    def _find_families(self, run: Run) -> Iterator[list[TraitData]]:
        """Several kinships are combined for each trait, and its best model is known only in its turn."""
        study, scanner = self.study, self._scanner
        markers = len(study.marker_table)
        decomposed_once = not study.relationships.is_implicit and len(study.relationships.kinships) <= 1
        if self.wants_best or not decomposed_once or len(run.checked) < 2:
            return
        if has_room_to_share(len(study.individuals), markers=markers, scans=scanner.scans):
            groups = ([data for data in group if can_share(data, scanner.options)] for group in run.checked)
            yield from families(list(filter(None, groups)), markers, len(self._named))

    def result(self, run: Run) -> tuple[Scan, ...]:
        """By trait, then model."""
        if not self._scans:
            raise all_failed(run.failed)
        found = {(scan.trait, scan.model): self._scanner.store.keep(scan) for scan in self._scans}
        keys = (
            (trait, model.name)
            for trait in run.traits
            for model in dict.fromkeys((*self.models, UNCORRECTED))
        )
        return tuple(found[key] for key in keys if key in found)


def most_corrected(scans: Iterable[Scan]) -> Scan:
    """Of several models, one with kinship comes first, then one with structure, and Q before P."""

    def correction(scan: Scan) -> tuple[bool, bool, str]:
        model = Model.named(scan.model)
        return bool(model.random), bool(model.fixed), scan.model

    return max(scans, key=correction)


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
