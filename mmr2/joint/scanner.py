"""Tests every marker on all the traits at once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.compute.checkpoint import Arrays
from mmr2.compute.runner import Runner
from mmr2.io.types import MARKER_COLUMNS
from mmr2.joint.blocks import FLAGS, NOT_CONVERGED, JointJob
from mmr2.joint.result import JointScan
from mmr2.joint.sample import JOINT
from mmr2.joint.solver import JointModel, JointProblem
from mmr2.lmm.multitrait.calibrated import Calibrated
from mmr2.lmm.multitrait.fitting import estimate
from mmr2.lmm.multitrait.markers import JointKernel
from mmr2.lmm.multitrait.traits import Traits
from mmr2.markers import MarkerSet, count_statuses
from mmr2.models.model import Model
from mmr2.models.problem import leaving_out
from mmr2.notes import Note, in_order, warning
from mmr2.scanning import significance
from mmr2.scanning.blocks import join
from mmr2.scanning.held import filled_from_genome
from mmr2.scanning.solver import Scanner
from mmr2.wording import counted, listed

# Wide enough to take every marker that has p < 0.001 at covariances of its own.
_REFIT_BELOW, _REFIT_SMALL_SAMPLE = 0.002, 0.01
# Where p_value does not rest on them, only about so many null markers are fitted again: fewer as gaps make
# each fit dearer.
_SPARE_REFITS, _SPARE_COST = (1, 100), 2e9


@dataclass(frozen=True, eq=False)
class JointScanner:
    settings: Scanner
    """The options, held markers, parts of the genome and checkpoint, as for one trait."""
    joint: JointProblem
    runner: Runner

    def scan(self, model: Model) -> JointScan:
        settings, joint, markers = self.settings, self.joint, self.joint.problem.markers
        held = filled_from_genome(markers, settings.conditioned, self.runner).T
        whole = joint.holding(model, held) if held.shape[1] else joint.built(model)
        calibrated = Calibrated.of(whole.reml, joint.sample.y, whole.designs, joint.sample.nulls)
        refit_below = self._refit_below(whole, calibrated)
        found = join(
            [self._scan_part(*part, calibrated, refit_below) for part in self._parts(model, whole, held)]
        )
        counts = count_statuses(found.pop("status"))
        if counts["passed"] == 0:
            raise markers.none_passed(counts)
        order = np.argsort(found["row"])
        found = {name: values[..., order] for name, values in found.items()}
        table, options = self._table(found), settings.options
        p_values = table["p_value"].to_numpy()
        return JointScan(
            traits=joint.sample.names,
            model=model.name,
            n=len(joint.sample.rows),
            table=table,
            marker_rows=pd.Index(found["row"]),
            r2_baseline=joint.r2_lr(whole.ml.loglik),
            thresholds=significance.thresholds(p_values, table["q_value"].to_numpy(), options, None, None),
            inflation=significance.inflation(p_values),
            marker_counts=counts,
            options=options,
            notes=in_order([*joint.notes([model]), *self._notes(calibrated, found)]),
            steps=calibrated.steps if options.calibrated else (),
            refit_threshold=refit_below,
        )

    def _refit_below(self, built: JointModel, calibrated: Calibrated) -> float:
        options = self.settings.options
        if options.method in ("ml", "reml") and not built.traits.large:
            return _REFIT_SMALL_SAMPLE
        if options.method in ("ml", "reml") or (options.calibrated and calibrated.wald):
            return _REFIT_BELOW
        spare = np.clip(_SPARE_COST / built.traits.cost, *_SPARE_REFITS)
        return min(_REFIT_BELOW, float(f"{spare / self.joint.problem.markers.n_markers:.0e}"))

    def _parts(
        self, model: Model, whole: JointModel, held: Floats
    ) -> Iterator[tuple[str, MarkerSet, JointModel]]:
        """A name, markers and a model for the whole genome, or under LOCO for each chromosome."""
        problem, parts = self.joint.problem, self.settings.loco_parts
        if parts is None or not problem.uses_markers(model):
            yield model.name, problem.markers, whole
            return
        for part in range(parts.max() + 1):
            without = replace(self.joint, problem=leaving_out([problem], parts == part, [model])[0])
            markers = replace(problem.markers, include=parts == part)
            yield f"{model.name}/{part}", markers, without.holding(model, held)

    def _scan_part(
        self, name: str, markers: MarkerSet, built: JointModel, calibrated: Calibrated, refit_below: float
    ) -> Arrays:
        options, checkpoint = self.settings.options, self.settings.checkpoint
        reml, tested = JointKernel.of(built.reml), None
        if options.calibrated and not calibrated.wald:
            tested = reml
            if calibrated.changed:
                traits = Traits.of(built.traits.spectrum, calibrated.y, built.designs)
                tested = JointKernel.of(
                    estimate(traits, restricted=True, start=calibrated.solution.covariances)
                )
        job = JointJob(
            markers,
            reml,
            JointKernel.of(built.ml),
            tested,
            options.method,
            self.joint.sample.common,
            refit_below,
        )
        spans, runner = markers.spans(job.task_size), self.runner.for_tasks(job.task_bytes)
        if checkpoint is None:
            found = join(list(runner.map(job, spans, "Scanning")))
        else:
            found = join(checkpoint.map(runner, job, spans, "Scanning", f"Scanning jointly/{name}"))
        return found | {"r2_baseline": np.full(len(found["row"]), self.joint.r2_lr(built.ml.loglik))}

    def _table(self, found: Arrays) -> pd.DataFrame:
        sample, lrt, (p_any, p_common, p_difference) = self.joint.sample, found["lrt"], found["p"]
        p_lrt = significance.chi2_tail(lrt, found["df"])
        p_value = p_lrt if self.settings.options.method == "ml" else p_any
        partial = -np.expm1(-lrt / len(sample.rows))
        gain = partial * (1 - found["r2_baseline"])
        columns = {
            "effect_allele_frequency": found["frequency"],
            "n": len(sample.rows),
            "p_value": p_value,
            "p_common": p_common,
            "p_difference": p_difference,
            "q_value": significance.q_values(p_value),
            "p_wald": found["p_wald"][0],
            "lrt": lrt,
            "p_lrt": p_lrt,
            "df": found["df"],
            "r2_lr": found["r2_baseline"] + gain,
            "r2_lr_gain": gain,
            "r2_lr_partial": partial,
            "refitted": found["refitted"],
            "flag": np.array(FLAGS, object)[found["flag"]],
        }
        for name, beta, se in zip(sample.names, found["beta"], found["se"], strict=True):
            columns |= {f"beta_{name}": beta, f"se_{name}": se}
        described = self.settings.marker_table[list(MARKER_COLUMNS)].take(found["row"]).reset_index(drop=True)
        return pd.DataFrame(dict(described.items()) | columns)

    def _notes(self, calibrated: Calibrated, found: Arrays) -> Iterator[Note]:
        options, problem = self.settings.options, self.joint.problem
        ranked = np.array(self.joint.sample.names)[calibrated.ranked]
        if not (options.calibrated or calibrated.wald) and (options.method != "p3d" or calibrated.changed):
            why = (
                "these residuals are not normal" if calibrated.changed else "the sample is small for so many"
            )
            text = f"--method {options.method} can give false hits, as {why}" + " traits" * (
                not calibrated.changed
            )
            yield warning(f"{text}.", "Use --method calibrated, the default.", subject=JOINT)
        if options.calibrated and len(ranked):
            yield Note(
                f"The residuals of {listed(ranked)} are not normal, so p_value, p_common and p_difference "
                "test normal scores of the ranks. The effects and every R² are for the traits themselves.",
                subject=JOINT,
            )
        if options.calibrated and calibrated.pulled_in.any():
            yield Note(
                f"The values of {listed(problem.data.null_design.index[calibrated.pulled_in])} lie far out "
                "when the traits are taken together, so the tests use them pulled in.",
                "Check those values.",
                subject=JOINT,
            )
        if apart := int(((found["df"] > 0) & (found["df"] < len(calibrated.ranked))).sum()):
            yield Note(
                f"Flagged collinear, and tested on the other traits: {counted(apart, 'marker')} that cannot "
                "be told from the fixed effects among the individuals of some trait.",
                subject=JOINT,
            )
        if lacking := int(np.isnan(problem.markers.take(self.settings.conditioned)).any(axis=0).sum()):
            text = f"A held marker has no call in {counted(lacking, 'individual')}."
            yield Note(f"{text} Those calls were predicted from markers in LD.", subject=JOINT)
        if failed := int((found["flag"] == NOT_CONVERGED).sum()):
            yield warning(
                f"The covariances did not converge with {counted(failed, 'marker')}, flagged not_converged. "
                "Their estimates are at the covariances of the model without a marker.",
                "Check such hits with fewer traits.",
                subject=JOINT,
            )
