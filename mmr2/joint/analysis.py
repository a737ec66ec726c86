"""``compare``, ``scan`` and ``analyze`` with ``joint=True``."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from mmr2.compute.memory import require_memory
from mmr2.errors import InputError
from mmr2.joint import tables
from mmr2.joint.options import check_arguments
from mmr2.joint.result import JointAnalysis, JointComparison, JointScan
from mmr2.joint.sample import Sample
from mmr2.joint.scanner import JointScanner
from mmr2.joint.solver import JointProblem
from mmr2.lmm.multitrait.correlations import Components
from mmr2.loci.analysis import clump_reach
from mmr2.loci.clumping import MAX_HITS, centred_hits, clump
from mmr2.loci.options import ExplainOptions
from mmr2.models.model import Model
from mmr2.models.run import Run
from mmr2.models.sources import possible_models, skipped_models
from mmr2.notes import in_order
from mmr2.scanning.analysis import ScanStep
from mmr2.scanning.options import ScanOptions
from mmr2.study.study import Study
from mmr2.wording import listed


def compare_jointly(study: Study, arguments: Mapping[str, Any]) -> JointComparison:
    """``arguments`` are those of ``compare``."""
    ScanOptions.among(arguments)
    comparison = analyze_jointly(study, {**arguments, "compare": True}, scan=False).comparison
    assert comparison is not None
    return comparison


def analyze_jointly(study: Study, arguments: Mapping[str, Any], *, scan: bool) -> JointAnalysis:
    """``arguments`` are those of ``analyze``."""
    traits = study.select_traits(arguments["trait"])
    check_arguments(traits, vars(study.options) | dict(arguments))
    if len(kinships := study.relationships.kinships) > 1:
        raise InputError(
            f"--joint fits one kinship, but --kinship and --kinship-term give {listed(kinships)}. Keep one."
        )
    compared = possible_models(study) if arguments["compare"] else ()
    if arguments["compare"] and not compared:
        raise InputError(
            "There is no model to fit. Give genotypes (--geno), a kinship (--kinship) or Q (--q)."
        )
    require_memory(len(study.individuals) * any(model.random for model in compared), iterative=False)
    loci = scan and (arguments["compare"] if arguments["loci"] is None else arguments["loci"])
    clumping, step = ExplainOptions.among({**arguments, "loci": loci}), None
    reach = clump_reach(study, clumping)
    if scan:
        step = _Scans(
            study, traits, arguments["model"], ScanOptions.among(arguments), arguments["checkpoint"]
        )
    run = _Together(study, traits, [*compared, *(step.models if step else ())])
    sample = run.sample() if step is None else step.sample(run)
    joint = run.problem(sample)
    comparison = _compare(study, joint, compared) if compared else None
    scans = step.scans(joint, run) if step else ()
    result = JointAnalysis(study, tables.trait_table(sample), comparison, scans)
    if not loci:
        return result
    found = pd.concat([_loci(joint, each, clumping.clump_r2, reach) for each in scans], ignore_index=True)
    return replace(result, loci=found, clumping=asdict(clumping))


class _Together(Run):
    """A run whose traits make one problem."""

    def sample(self) -> Sample:
        self.prepare()
        read, units = [], []
        for trait in self.traits:
            try:
                # One P serves all the levels of --by.
                read.append(self._checks.checked(replace(self._study.trait_data(trait), peers=None)))
            except InputError as error:
                raise InputError(f"Cannot analyse {trait!r}. {error}") from None
            units.append((self._study.phenotypes.origins[trait][0], read[-1].transform))
        from_trial = self._study.options.design_terms or self._study.phenotypes.trait_weights
        return Sample.of(read, units, adjusted_means=bool(from_trial))

    def problem(self, sample: Sample) -> JointProblem:
        return JointProblem(sample, self._problems([sample.as_one(self._study.individuals)])[0])


class _Scans(ScanStep):
    """Takes the models, the parts of the genome and the checkpoint as a scan of one trait does."""

    _iterative = False

    def sample(self, run: _Together) -> Sample:
        with self.keeping(run):
            return run.sample()

    def scans(self, joint: JointProblem, run: Run) -> tuple[JointScan, ...]:
        return tuple(map(JointScanner(self._scanner, joint, run.runner).scan, self.models))


def _compare(study: Study, joint: JointProblem, models: Sequence[Model]) -> JointComparison:
    sample, table = joint.sample, tables.model_table(joint, models)
    fits = {model: Components.of(joint.built(model).reml) for model in models}
    scale = max(joint.problem.random.of(model).kinship_scale for model in models)
    return JointComparison(
        study=study,
        traits=sample.names,
        trait_summary=tables.trait_table(sample),
        models=table,
        overlap=tables.overlap_table(table, models),
        correlations=tables.correlation_table(sample, fits),
        covariances=tables.covariance_table(sample, fits, scale),
        skipped={model.name: reason for model, reason in skipped_models(study).items()},
        notes=in_order(joint.notes(models)),
    )


def _loci(joint: JointProblem, scan: JointScan, r2: float, reach: float | None) -> pd.DataFrame:
    hits = scan.hits.head(MAX_HITS)
    centred = centred_hits(joint.problem.markers, scan.marker_rows.to_numpy()[hits.index])
    loci = clump(hits, centred, r2=r2, reach=reach)
    leads = hits.iloc[loci.index].set_axis(loci.index)
    loci.insert(0, "model", scan.model)
    loci.insert(0, "trait", scan.trait)
    return loci.join(leads[["p_common", "p_difference", "r2_lr_gain"]])
