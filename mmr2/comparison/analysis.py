"""``compare``: fits every model to every trait and splits the variance."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from mmr2.comparison import tables
from mmr2.comparison.choice import ModelChoice
from mmr2.comparison.inflation import MarkerSample
from mmr2.comparison.nested import nested_tests
from mmr2.comparison.options import CompareOptions
from mmr2.comparison.partition import Partitioner, marker_parts
from mmr2.comparison.result import Comparison
from mmr2.comparison.solver import ModelFitter, TraitFits
from mmr2.compute.memory import require_memory
from mmr2.compute.runner import Runner
from mmr2.declared import documented
from mmr2.errors import InputError
from mmr2.io.types import TableSource
from mmr2.models.engine import Work, engine_notes, start_run, with_engine
from mmr2.models.model import UNCORRECTED, Model, kinship_subsets
from mmr2.models.problem import Problem
from mmr2.models.run import Run, all_failed
from mmr2.models.sources import kinship_terms, possible_models, skipped_models
from mmr2.notes import Note, about_traits, in_order
from mmr2.scanning.options import Method, ScanOptions
from mmr2.study.kinships.plan import ADDITIVE
from mmr2.study.study import Study


@documented(CompareOptions, ScanOptions)
def compare(
    study: Study,
    *,
    trait: str | Sequence[str] | None = None,
    bootstrap: int = 0,
    inflation_markers: int = 0,
    method: Method = "calibrated",
    family: str = "auto",
    partition: TableSource | None = None,
    joint: bool = False,
) -> Comparison:
    """Fit Q, K, P, Q+K and P+K by maximum likelihood, as far as the study has their inputs.

    Parameters
    ----------
    trait : str or list of str, optional
        By default every trait. One that fails is listed in ``failed``; when all do, InputError is raised.
    joint : bool
        Fit the traits together, which gives a ``JointComparison``; see docs/joint.md.
    """
    exact_only = {"--joint": joint, "--bootstrap": bootstrap, "--partition": partition is not None}
    exact_only[f"--method {method}"] = inflation_markers and method != "calibrated"
    study = with_engine(study, Work(len(study.select_traits(trait)), exact_only=exact_only))
    if joint:
        from mmr2.joint.analysis import compare_jointly

        return compare_jointly(study, locals())  # type: ignore[return-value]
    traits = study.select_traits(trait)
    options, testing = CompareOptions(bootstrap, inflation_markers), ScanOptions(method, family=family).plain
    step = CompareStep(study, options, testing, partition)
    run = start_run(study, traits, step.models)
    for group in run.groups("Fitting models"):
        step.solve(group, run)
    return step.result(run)


class CompareStep:
    """Collects fits one group of traits at a time, so that a scan can use the same eigendecomposition."""

    def __init__(
        self,
        study: Study,
        options: CompareOptions,
        testing: ScanOptions,
        partition: TableSource | None = None,
    ) -> None:
        self.study, self.options, self.models = study, options, possible_models(study)
        if not self.models:
            raise InputError(
                "There is no model to fit. Give genotypes (--geno), a kinship (--kinship) or Q (--q)."
            )
        kinships, implicit = kinship_terms(study), study.relationships.is_implicit
        require_memory(
            len(study.individuals) if kinships and not implicit else 0,
            kinships=len(kinships) + 2 * (partition is not None),
        )
        structures = [UNCORRECTED, *(model for model in self.models if not model.random)]
        self._subsets, self._several = (
            kinship_subsets(structures, kinships) if kinships else [],
            len(kinships) > 1,
        )
        self._partitioner, self._notes = None, list[Note]()
        if partition is not None:
            self._partitioner = self._partitioning(partition, structures)
        sample = None
        if options.inflation_markers and study.markers is not None:
            sample = MarkerSample(study.markers, options.inflation_markers, testing, study.threads)
            if implicit:
                from mmr2.comparison.monte_carlo import IterativeSample

                sample = IterativeSample(**vars(sample), seed=study.options.seed)
        self._fitter = ModelFitter(self.models, self._subsets, options.bootstrap, study.options.seed, sample)
        self._found: dict[str, TraitFits] = {}

    def solve(self, group: Sequence[Problem], run: Run) -> list[Problem]:
        """Returns the problems that succeeded."""
        usable = group if self._partitioner is None else self._partitioner.solve(group, run)
        return run.each_usable(usable, lambda each: self._found.update({each.trait: self._fitter.fit(each)}))

    def _partitioning(self, partition: TableSource, structures: Sequence[Model]) -> Partitioner:
        study = self.study
        if study.relationships.single_step:
            raise InputError("--partition needs genotypes for everyone, so it cannot go with --single-step.")
        if study.markers is None:
            raise InputError("--partition divides the markers. Add --geno.")
        parts, self._notes = marker_parts(partition, study.marker_table)
        if list(study.relationships.kinships) != [ADDITIVE]:
            self._notes.append(Note("--partition divides the markers' additive kinship, and fits no other."))
        name = os.fspath(partition) if isinstance(partition, str | os.PathLike) else "a table"
        self.options = replace(self.options, partition=name)
        split = partial(study.relationships.split, runner=Runner(study.threads, study.client))
        return Partitioner(parts, structures, split)

    def recommended(self, solved: Sequence[Problem]) -> dict[str, Model]:
        choice = self._choice({each.trait: self._found[each.trait] for each in solved})
        return {trait: Model.named(name) for trait, name in choice.recommended.items()} if solved else {}

    def _choice(self, found: dict[str, TraitFits]) -> ModelChoice:
        by_name = {
            trait: {model.name: one.fits[model] for model in (UNCORRECTED, *self.models)}
            for trait, one in found.items()
        }
        calibrations = {trait: one.calibrations for trait, one in found.items() if one.calibrations}
        unmeasured = "there are no genotypes" if self.study.markers is None else "no markers were tested"
        return ModelChoice.of(by_name, calibrations, unmeasured=unmeasured)

    def result(self, run: Run) -> Comparison:
        found = {trait: self._found[trait] for trait in run.traits if trait in self._found}
        if not found:
            raise all_failed(run.failed)
        models, partitioner = tables.model_table(found.values(), self.models), self._partitioner
        notes = about_traits({trait: one.notes for trait, one in found.items()})
        return Comparison(
            study=self.study,
            models=models,
            overlap=tables.with_overlap_errors(tables.overlap_table(models, self.models), found.values()),
            coefficients=tables.coefficient_table(found.values(), self.models),
            falls=tables.fall_table(models, self.models),
            pc_choice=_stacked([one.pc_choice for one in found.values()]),
            model_tests=nested_tests({trait: one.fits for trait, one in found.items()}),
            intervals=_stacked([one.intervals for one in found.values()]),
            choice=self._choice(found),
            options=self.options,
            fits={
                (trait, model.name): one.fits[model] for trait, one in found.items() for model in self.models
            },
            skipped={model.name: reason for model, reason in skipped_models(self.study).items()},
            failed={trait: reason for trait, reason in run.failed.items() if trait not in found},
            notes=in_order(
                [*notes, *self._notes, *(partitioner.notes if partitioner else ()), *engine_notes(self.study)]
            ),
            variances=_stacked([one.variances for one in found.values()]),
            kinships=tables.kinship_table(found.values(), self._subsets) if self._several else None,
            kinship_overlap=tables.kinship_overlap_table(found.values(), self._subsets),
            partition=partitioner.table(list(found)) if partitioner else None,
        )


def _stacked(parts: list[pd.DataFrame | None]) -> pd.DataFrame | None:
    return None if parts[0] is None else pd.concat(parts, ignore_index=True)
