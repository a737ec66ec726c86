"""The R²LR of a set of markers under each model, as in ``loci/marker_r2.py``."""

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.io.types import MARKER_COLUMNS
from mmr2.lmm.iterative.logistic import LogisticScoreTest
from mmr2.lmm.iterative.marker_sets import conditional_p, expecting, fit_markers, joint_p, system_for
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.model import MixedModel
from mmr2.loci.gene_action import shows_dominance
from mmr2.loci.marker_r2 import JOINT_COLUMNS, MARKER_R2_COLUMNS, _joint_row, _marker_columns
from mmr2.loci.solver import Explainer
from mmr2.scanning.held import filled_from_each_other
from mmr2.scanning.iterative.solver import calibration

_NO_CONDITIONAL_P = (
    "For a trait of two values the iterative engine leaves conditional_p_value empty, since each would take "
    "a logistic fit. --condition tests the other markers given one."
)


class IterativeExplainer(Explainer):
    def _explain_set(
        self, source: str, scan_model: str | None, rows: Ints, models: dict[str, MixedModel]
    ) -> None:
        if len(rows) == 0:
            return
        calls, described = self.problem.markers, self.marker_table.iloc[rows][list(MARKER_COLUMNS)]
        centred, filled = calls.centred(rows), filled_from_each_other(calls, rows)
        tables, joint = [], []
        for name, model in models.items():
            assert isinstance(model, IterativeModel)
            columns, row = self._under(expecting(model, centred, filled), centred, filled)
            tables.append(described.reset_index(drop=True).assign(model=name, **columns))
            joint.append({"model": name, "markers": len(rows)} | row)
        markers = pd.concat(tables).sort_index(kind="stable")[MARKER_R2_COLUMNS]
        for name, table in {"marker_r2": markers, "joint_r2": pd.DataFrame(joint)}.items():
            self.found.tables[name].append(table.assign(source=source, scan_model=scan_model))
        for marker, place in zip(described["marker"], rows.tolist(), strict=True):
            self.found.marker_rows.setdefault(marker, place)

    def _gene_action(self, name: str, rows: Ints, model: MixedModel) -> None:
        markers = self.problem.markers
        if any(shows_dominance(copies, markers.ploidy) for copies in markers.take(rows)):
            self.found.notes.append("The iterative engine gives no dominance effects (gene_action.tsv).")

    def _under(
        self, model: IterativeModel, centred: Floats, filled: Floats
    ) -> tuple[dict[str, np.ndarray], dict[str, object]]:
        """The model's columns of marker_r2.tsv, and its row of joint_r2.tsv."""
        found, steps = fit_markers(model, centred, filled), calibration(self.problem, model, self.testing)
        test, system = steps.test, system_for(model, steps, centred, filled)
        columns = _marker_columns(model, found)
        row = dict(zip(JOINT_COLUMNS[2:], _joint_row(model, found), strict=True))
        solved = test.scores.solve(system, centred)
        p = columns["p_value"] = np.where(np.isnan(found.alone.lrt), np.nan, test.tests(centred, solved)["p"])
        usable, given = ~np.isnan(found.conditional.lrt), np.full(len(p), np.nan)
        if usable.sum() == 1:
            given[usable], row["p_value"] = p[usable], np.nanmin(p)
        elif usable.any():
            row["p_value"] = joint_p(test, system, filled[usable])
            if isinstance(test, LogisticScoreTest):
                self.found.notes.append(_NO_CONDITIONAL_P)
            else:
                given[usable] = conditional_p(model, filled[usable])
        return columns | {"conditional_p_value": given}, row
