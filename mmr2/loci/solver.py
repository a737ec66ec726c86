"""The loci of one trait, and what their leads and other markers explain."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.compute.runner import Runner
from mmr2.io.types import MARKER_COLUMNS
from mmr2.lmm.model import MixedModel
from mmr2.loci.clumping import MAX_HITS, Locus, centred_hits, ld_groups, loci_table
from mmr2.loci.forward import Step, select_forward
from mmr2.loci.gene_action import gene_action
from mmr2.loci.marker_r2 import TOO_MANY, SetR2, set_r2, set_tables
from mmr2.loci.options import ExplainOptions
from mmr2.loci.result import FORWARD, GIVEN, LEADS
from mmr2.models.model import Model
from mmr2.models.problem import Problem
from mmr2.scanning.held import filled_from_each_other, filled_from_genome
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.wording import counted

MAX_LEADS = 50
INDIVIDUALS_PER_LEAD = 5
"""Leads that are fitted together are at most MAX_LEADS, and one for this many individuals."""


@dataclass
class Explained:
    tables: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    marker_rows: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    loci: dict[str, list[Locus]] = field(default_factory=dict)
    """By the scan's model."""


@dataclass(frozen=True, eq=False)
class Explainer:
    """Gathers one trait's tables and notes."""

    problem: Problem
    models: Sequence[Model]
    options: ExplainOptions
    testing: ScanOptions
    marker_table: pd.DataFrame
    reach: float | None
    """--clump-kb in the unit of the positions."""
    runner: Runner
    found: Explained

    def explain(self, scans: Sequence[Scan], given: Ints, held: Ints) -> None:
        """``given`` and ``held`` are the rows of the markers to explain by, and of those in every model."""
        leads = {
            scan.model: self._leads(scan, hits)
            for scan in scans
            if self.options.loci and len(hits := scan.hits)
        }
        if not (leads or len(given) or self.options.forward):
            return
        columns = filled_from_genome(self.problem.markers, held, self.runner).T
        models = {model.name: self.problem.mixed_model(model).with_columns(columns) for model in self.models}
        for name, rows in leads.items():
            self._explain_set(LEADS, name, rows, models)
            self._gene_action(name, rows, models[name])
        for scan in scans if self.options.forward else ():
            self._explain_set(FORWARD, scan.model, self._forward(scan, models[scan.model]), models)
        self._explain_set(GIVEN, None, given, models)

    def _leads(self, scan: Scan, hits: pd.DataFrame) -> Ints:
        notes = self.found.notes
        if len(hits) > MAX_HITS:
            hits = hits.head(MAX_HITS)
            notes.append(f"Only the {MAX_HITS:,} strongest hits under {scan.model} were clumped into loci.")
        rows = scan.marker_rows.to_numpy()[hits.index]
        centred = centred_hits(self.problem.markers, rows)
        loci = ld_groups(hits, centred, r2=self.options.clump_r2, reach=self.reach)
        self.found.tables["loci"].append(loci_table(hits, loci).assign(model=scan.model))
        tests = hits[["p_value", "beta", "se"]].to_numpy(float)
        self.found.loci[scan.model] = [Locus(pd.unique(rows[each]), *tests[each[0]]) for each in loci]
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
        return np.asarray(rows[[each[0] for each in loci[:most]]])

    def _gene_action(self, name: str, rows: Ints, model: MixedModel) -> None:
        markers, described = self.problem.markers, self.marker_table.iloc[rows]
        if len(table := gene_action(model, described, markers.take(rows), markers.ploidy, self.testing)):
            self.found.tables["gene_action"].append(table.assign(model=name))

    def _forward(self, scan: Scan, model: MixedModel) -> Ints:
        most = self.options.forward
        steps = select_forward(model, self.problem.markers, most, self.testing, self.runner)
        table = _step_table(self.marker_table, steps)
        self.found.tables["forward"].append(table.assign(model=scan.model))
        if steps[-1].selected and len(steps) > most and steps[-1].r2_lr < 1:
            self.found.notes.append(
                f"Forward selection under {scan.model} reached its limit of {counted(most, 'marker')} while "
                "the extended BIC was still falling. Raise --forward."
            )
        return np.array([step.row for step in steps[1:] if step.selected], int)

    def _explain_set(
        self, source: str, scan_model: str | None, rows: Ints, models: dict[str, MixedModel]
    ) -> None:
        if len(rows) == 0:
            return
        described = self.marker_table.iloc[rows][list(MARKER_COLUMNS)]
        calls = self.problem.markers
        centred, filled = calls.centred(rows), filled_from_each_other(calls, rows)
        fits = {name: self._fit_set(model, centred, filled) for name, model in models.items()}
        markers, joint = set_tables(described, fits)
        for name, table in {"marker_r2": markers, "joint_r2": joint}.items():
            self.found.tables[name].append(table.assign(source=source, scan_model=scan_model))
        for marker, row in zip(described["marker"], rows.tolist(), strict=True):
            self.found.marker_rows.setdefault(marker, row)
        if (joint["flag"] == TOO_MANY).any():
            self.found.notes.append(
                f"There are too few individuals to fit {counted(len(rows), 'marker')} jointly, so under some "
                "models there is no joint or conditional R²."
            )

    def _fit_set(self, model: MixedModel, centred: Floats, filled: Floats) -> SetR2:
        return set_r2(model, centred, filled, self.testing)


def _step_table(marker_table: pd.DataFrame, steps: Sequence[Step]) -> pd.DataFrame:
    r2 = pd.Series([step.r2_lr for step in steps])
    described = marker_table.reindex([step.row for step in steps]).reset_index(drop=True)
    return described.assign(
        step=np.arange(len(steps)),
        r2_lr=r2,
        r2_lr_gain=r2.diff(),
        **{
            name: [getattr(step, name) for step in steps]
            for name in ("h2", "bic", "p_value", "ebic", "selected")
        },
    )
