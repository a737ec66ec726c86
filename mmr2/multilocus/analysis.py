"""The step of ``analyze`` that runs the multi-locus methods."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.models.model import Model
from mmr2.models.problem import Problem
from mmr2.models.run import Run
from mmr2.multilocus import cautions, tables
from mmr2.multilocus.backward import Levels
from mmr2.multilocus.farmcpu import map_places
from mmr2.multilocus.options import MOST_TIMES, MultiLocusOptions
from mmr2.multilocus.result import MarkerStore, MultiLocus
from mmr2.multilocus.solver import Selector
from mmr2.notes import Note, about_traits
from mmr2.scanning.analysis import most_corrected
from mmr2.scanning.held import filled_from_genome
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.study.study import Study


class MultiLocusStep:
    """Collects results one group of traits at a time. A trait that fails here keeps its other results."""

    def __init__(self, study: Study, options: MultiLocusOptions, scanning: ScanOptions) -> None:
        _check(scanning)
        self.options, self._scanning, self._marker_table = options, scanning, study.marker_table
        self._held, self._places = study.find_markers(scanning.condition), map_places(study.marker_table)
        self._store = MarkerStore(study.marker_table, scanning.keep_p)
        self._selected: dict[str, pd.DataFrame] = {}
        self._summaries: dict[str, list[dict[str, object]]] = {}
        self._notes: dict[str, list[Note]] = {}

    def solve(self, group: Sequence[Problem], run: Run, scans: Sequence[Scan]) -> Mapping[str, Ints]:
        """Returns each trait's significant markers, best first, as rows of the marker table."""
        found = {}
        for problem in group:
            if not (own := [scan for scan in scans if scan.trait == problem.trait]):
                continue
            scan, notes = most_corrected(own), self._notes.setdefault(problem.trait, [])
            notes += cautions.about_model(scan, several=len(own) > 1)
            try:
                found[problem.trait] = self._solve(problem, scan, run)
            except InputError as error:
                notes.append(cautions.failed(error))
        return found

    def _solve(self, problem: Problem, scan: Scan, run: Run) -> Ints:
        trait, methods, markers = problem.trait, self.options.multi_locus, problem.markers
        # A threshold that the user named is kept to the letter.
        levels = Levels(scan.thresholds.hit, MOST_TIMES if self._scanning.threshold is None else 1)
        model = problem.mixed_model(Model.named(scan.model))
        if len(self._held):
            held = filled_from_genome(markers, self._held, run.runner)
            model = model.with_columns(held.T).with_best_ratios()
        selector = Selector(
            model=model,
            markers=markers,
            testing=self._scanning.plain,
            levels=levels,
            ranked=any(step.endswith("ranks") for step in scan.steps),
            places=self._places,
            runner=run.runner,
        )
        selections = selector.select(methods) if self._may_reach(scan, levels.gate) else {}
        self._notes[trait] += cautions.about_selections(selections, selector)
        summaries, parts, unconfirmed = [], [], {}
        for method in methods:
            if (selection := selections.get(method)) is None:
                self._store.share(scan, method)
                summary = tables.summary(scan, method, levels, 0, 0.0, scan.inflation)
            else:
                rows, tests, summary = tables.of_selection(scan, method, selection, selector)
                self._store.add(trait, method, tests, selection.rows)
                parts.append(rows)
            others = selector.least_squares_only(method, selection.rows if selection else np.empty(0, int))
            names = unconfirmed[method] = list(self._marker_table["marker"].iloc[others])
            summaries.append(summary | {"least_squares_only": ",".join(names)})
        self._notes[trait] += cautions.about_unconfirmed(unconfirmed, scan)
        self._summaries[trait] = summaries
        if not parts:
            return np.empty(0, int)
        selected = self._selected[trait] = tables.with_loci(
            pd.concat(parts, ignore_index=True), self._marker_table, markers
        )
        return np.asarray(selected.sort_values("p_value", kind="stable")["row"].unique())

    def _may_reach(self, scan: Scan, level: float) -> bool:
        """Most traits without a locus end here, before any test with kinship."""
        keep_p = self._scanning.keep_p
        return (keep_p is not None and keep_p <= level) or bool((scan.table["p_value"] <= level).any())

    def result(self, run: Run) -> MultiLocus:
        parts = [self._selected[trait] for trait in run.traits if trait in self._selected]
        selected = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
        summaries = [row for trait in run.traits for row in self._summaries.get(trait, ())]
        return MultiLocus(
            selected=selected.reindex(columns=tables.SELECTED_COLUMNS),
            summary=pd.DataFrame(summaries, columns=[*tables.SUMMARY_COLUMNS, "least_squares_only"]),
            options=self.options,
            notes=about_traits({trait: self._notes.get(trait, ()) for trait in run.traits}),
            _store=self._store,
        )


def _check(scanning: ScanOptions) -> None:
    clashes = {
        f"--coding {scanning.coding}": (scanning.coding != "additive", "holds markers as dosages"),
        "--missing drop": (scanning.missing == "drop", "fits several markers to the same individuals"),
        "--loco": (scanning.loco, "fits markers of all chromosomes in one model"),
        f"--method {scanning.method}": (
            not scanning.calibrated,
            "needs the calibrated test to keep out false hits",
        ),
    }
    for flag, (given, why) in clashes.items():
        if given:
            raise InputError(f"--multi-locus {why}, so it cannot go with {flag}. Leave out one of them.")
