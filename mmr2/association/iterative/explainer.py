"""The R²LR of a set of markers under each model, as in ``loci/marker_r2.py``."""

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.lmm.iterative.logistic import LogisticScoreTest
from mmr2.lmm.iterative.marker_sets import conditional_p, expecting, fit_markers, joint_p, system_for
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.model import MixedModel
from mmr2.loci.gene_action import shows_dominance
from mmr2.loci.marker_r2 import SetR2
from mmr2.loci.solver import Explainer
from mmr2.scanning.iterative.solver import calibration

_NO_CONDITIONAL_P = (
    "For a trait of two values the iterative engine leaves conditional_p_value empty, since each would take "
    "a logistic fit. --condition tests the other markers given one."
)


class IterativeExplainer(Explainer):
    def _gene_action(self, name: str, rows: Ints, model: MixedModel) -> None:
        markers = self.problem.markers
        if any(shows_dominance(copies, markers.ploidy) for copies in markers.take(rows)):
            self.found.notes.append("The iterative engine gives no dominance effects (gene_action.tsv).")

    def _fit_set(self, model: MixedModel, centred: Floats, filled: Floats) -> SetR2:
        assert isinstance(model, IterativeModel)
        model = expecting(model, centred, filled)
        found, steps = fit_markers(model, centred, filled), calibration(self.problem, model, self.testing)
        test, system = steps.test, system_for(model, steps, centred, filled)
        columns, row = SetR2.of(model, found)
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
        return SetR2(columns | {"conditional_p_value": given}, row)
