"""``explain``, and the steps of ``analyze`` that follow a scan."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.compute.memory import require_memory
from mmr2.errors import InputError
from mmr2.io.types import MARKER_COLUMNS
from mmr2.lmm.model import MixedModel
from mmr2.loci.clumping import LOCUS_COLUMNS, MAX_HITS, clump
from mmr2.loci.forward import Step, select_forward
from mmr2.loci.marker_r2 import JOINT_COLUMNS, MARKER_R2_COLUMNS, TOO_MANY, marker_r2
from mmr2.loci.options import ExplainOptions
from mmr2.loci.result import FORWARD, GIVEN, LEADS, Explanation
from mmr2.models.problem import (
    MODELS,
    UNCORRECTED,
    all_failed,
    build_model,
    each_usable,
    group_by_individuals,
    prepare_relationships,
    skipped_models,
)
from mmr2.models.statistics import r2_lr
from mmr2.notes import Note, about_traits
from mmr2.scanning.result import Scan
from mmr2.study.study import Study
from mmr2.wording import as_names, counted

MAX_LEADS = 50
INDIVIDUALS_PER_LEAD = 5
"""Leads that are fitted together are at most MAX_LEADS, and one for this many individuals."""
_SET = ["trait", "source", "scan_model"]
_COLUMNS = {
    "loci": ["trait", "model", *LOCUS_COLUMNS],
    "marker_r2": [*_SET, *MARKER_R2_COLUMNS],
    "joint_r2": [*_SET, *JOINT_COLUMNS],
    "forward": [
        *("trait", "model", "step", "marker", "chrom", "pos", "p_value"),
        *("r2_lr", "r2_lr_gain", "h2", "bic", "ebic", "selected"),
    ],
}


def explain(
    study: Study,
    markers: str | Iterable[str],
    *,
    trait: str | Sequence[str] | None = None,
    condition: str | Sequence[str] = (),
) -> Explanation:
    """The R²LR of some markers under every model: each alone, all jointly, and each given the others.

    No marker is filtered out. Coding is additive, and a missing call takes the marker's mean.

    Parameters
    ----------
    markers : str or list of str
    trait : str or list of str, optional
        By default every trait. One that fails is named in ``notes``; when all do, InputError is raised.
    condition : str or list of str
        Markers to hold in every model.
    """
    if not (names := as_names(markers)):
        raise InputError("explain needs the name of at least one marker.")
    traits = study.select_traits(trait)
    explainer = Explainer(study, ExplainOptions(explain=names), as_names(condition))
    failed: dict[str, str] = {}
    for group in group_by_individuals(study, traits, failed):
        failed |= explainer.explain(group, ())
    if len(failed) == len(traits):
        raise all_failed(failed)
    explainer.note_failures(failed)
    return explainer.explanation(traits)


class Explainer:
    """Collects results one group of traits at a time, while their eigendecomposition is at hand."""

    def __init__(self, study: Study, options: ExplainOptions, condition: Sequence[str]) -> None:
        self.study, self.options = study, options
        self.given = study.find_markers(list(dict.fromkeys(options.explain)))
        self.held = study.find_markers(condition)
        self.names = [UNCORRECTED, *(model for model in MODELS if model not in skipped_models(study))]
        self.tables: dict[tuple[str, str], list[pd.DataFrame]] = defaultdict(list)
        self.notes: dict[str, list[str]] = defaultdict(list)
        self.marker_rows: dict[tuple[str, str], int] = {}
        require_memory(len(study.individuals))

    def explain(self, traits: Sequence[str], scans: Sequence[Scan]) -> dict[str, str]:
        """Returns the traits that failed, each with the reason."""
        prepare_relationships(self.study, self.names)
        failed: dict[str, str] = {}
        list(each_usable(traits, lambda trait: self._explain_trait(trait, scans), failed))
        return failed

    def note_failures(self, failed: dict[str, str]) -> None:
        for trait, reason in failed.items():
            self.notes[trait].append(f"The R² of markers was not computed. {reason}")

    def explanation(self, traits: Sequence[str]) -> Explanation:
        def table(name: str) -> pd.DataFrame:
            parts = [part for trait in traits for part in self.tables[name, trait]]
            whole = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
            return whole.reindex(columns=_COLUMNS[name])

        return Explanation(
            study=self.study,
            loci=table("loci") if self.options.loci else None,
            marker_r2=table("marker_r2"),
            joint_r2=table("joint_r2"),
            forward=table("forward") if self.options.forward else None,
            marker_rows=self.marker_rows,
            options=self.options,
            notes=about_traits({trait: map(Note, self.notes[trait]) for trait in traits}),
        )

    def _explain_trait(self, trait: str, scans: Sequence[Scan]) -> None:
        own = [scan for scan in scans if scan.trait == trait]
        leads = {scan.model: self._leads(scan) for scan in own if self.options.loci and len(scan.hits)}
        if not (leads or len(self.given) or self.options.forward):
            return
        held = self.study.trait_markers(trait).centred(self.held).T
        models = {name: build_model(self.study, trait, name).with_columns(held) for name in self.names}
        for name, rows in leads.items():
            self._explain_set(trait, LEADS, name, rows, models)
        for scan in own if self.options.forward else ():
            self._explain_set(trait, FORWARD, scan.model, self._forward(scan, models[scan.model]), models)
        self._explain_set(trait, GIVEN, None, self.given, models)

    def _leads(self, scan: Scan) -> Ints:
        hits, notes = scan.hits, self.notes[scan.trait]
        if len(hits) > MAX_HITS:
            hits = hits.head(MAX_HITS)
            notes.append(f"Only the {MAX_HITS:,} strongest hits under {scan.model} were clumped into loci.")
        rows = scan.marker_rows.to_numpy()[hits.index]
        centred = self.study.trait_markers(scan.trait).centred(rows)
        loci = clump(hits, centred, r2=self.options.clump_r2, kb=self.options.clump_kb)
        self.tables["loci", scan.trait].append(loci.assign(trait=scan.trait, model=scan.model))
        most = min(MAX_LEADS, max(1, centred.shape[1] // INDIVIDUALS_PER_LEAD))
        if len(loci) > most:
            notes.append(
                f"R² is given for only the strongest {counted(most, 'lead marker')} under {scan.model}."
            )
        if scan.options.loco or (scan.options.coding, scan.options.missing) != ("additive", "mean"):
            notes.append(
                "The R² of lead markers uses additive coding, the mean for a missing call and K from all "
                "chromosomes, so it can differ from that in the scan's table."
            )
        return np.asarray(rows[loci.index[:most]])

    def _forward(self, scan: Scan, model: MixedModel) -> Ints:
        most = self.options.forward
        steps = select_forward(model, self.study.trait_markers(scan.trait), most, self.study.runner)
        table = _step_table(self.study.marker_table, steps)
        self.tables["forward", scan.trait].append(table.assign(trait=scan.trait, model=scan.model))
        if steps[-1].selected and len(steps) > most:
            self.notes[scan.trait].append(
                f"Forward selection under {scan.model} reached its limit of {counted(most, 'marker')} while "
                "the extended BIC was still falling. Raise --forward."
            )
        return np.array([step.row for step in steps[1:] if step.selected], int)

    def _explain_set(
        self, trait: str, source: str, scan_model: str | None, rows: Ints, models: dict[str, MixedModel]
    ) -> None:
        if len(rows) == 0:
            return
        described = self.study.marker_table.iloc[rows][list(MARKER_COLUMNS)]
        markers, joint = marker_r2(models, described, self.study.trait_markers(trait).centred(rows))
        for name, table in {"marker_r2": markers, "joint_r2": joint}.items():
            self.tables[name, trait].append(table.assign(trait=trait, source=source, scan_model=scan_model))
        for marker, row in zip(described["marker"], rows.tolist(), strict=True):
            self.marker_rows.setdefault((trait, marker), row)
        if (joint["flag"] == TOO_MANY).any():
            self.notes[trait].append(
                f"There are too few individuals to fit {counted(len(rows), 'marker')} jointly, so under some "
                "models there is no joint or conditional R²."
            )


def _step_table(marker_table: pd.DataFrame, steps: Sequence[Step]) -> pd.DataFrame:
    r2 = pd.Series([r2_lr(step.fit) for step in steps])
    described = marker_table.reindex([step.row for step in steps]).reset_index(drop=True)
    return described.assign(
        step=np.arange(len(steps)),
        r2_lr=r2,
        r2_lr_gain=r2.diff(),
        **{name: [getattr(step.fit, name) for step in steps] for name in ("h2", "bic")},
        **{name: [getattr(step, name) for step in steps] for name in ("p_value", "ebic", "selected")},
    )
