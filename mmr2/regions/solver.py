"""The tables about the loci of one scan."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.loci.clumping import MAX_HITS, Locus, ld_groups, linked
from mmr2.models.model import Model
from mmr2.models.problem import Problem
from mmr2.notes import Note, warning
from mmr2.regions.candidates import NEARBY_COLUMNS, Candidates
from mmr2.regions.panel import Panel
from mmr2.regions.viewing import Viewer, tests_by_row
from mmr2.scanning.result import Scan
from mmr2.wording import counted, listed

# In standard errors. A hit among classes, or a multi-locus find, need not have a slope in the scan.
_CLEAR_EFFECT = 2


@dataclass
class Surveyed:
    """What is kept of one scan. ``pip`` and ``sets`` are indexed by row of the marker table."""

    scan: Scan
    tables: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    notes: list[Note] = field(default_factory=list)
    loci: list[Locus] = field(default_factory=list)
    pip: pd.Series = field(default_factory=lambda: pd.Series([], dtype=float))
    sets: pd.Series = field(default_factory=lambda: pd.Series([], dtype=float))


@dataclass(frozen=True, eq=False)
class Surveyor:
    panel: Panel
    problem: Problem
    found: Surveyed

    @cached_property
    def _tests(self) -> pd.DataFrame:
        return tests_by_row(self.found.scan)

    def further_loci(
        self, selected: Ints, known: Sequence[Locus], r2: float, reach: float | None
    ) -> list[Locus]:
        """Loci of the markers that are in none of the ``known``, and that no lead of those would take."""
        taken = np.concatenate([np.empty(0, int), *(locus.rows for locus in known)])
        rows = pd.unique(selected[~np.isin(selected, taken)])[:MAX_HITS]
        if len(rows) == 0:
            return []
        both = np.concatenate([rows, np.array([locus.rows[0] for locus in known], int)])
        described, centred = self.panel.described(both), self.problem.markers.centred(both)
        free = np.flatnonzero(
            ~linked(described, centred, r2=r2, reach=reach)[: len(rows), len(rows) :].any(axis=1)
        )
        groups = [
            rows[free[each]] for each in ld_groups(described.iloc[free], centred[free], r2=r2, reach=reach)
        ]
        return [Locus(group, *self._tests.reindex(group[:1]).iloc[0]) for group in groups]

    def fine_map(self, held: Floats) -> None:
        """``held`` (individuals, k) are the markers in the scan's model."""
        from mmr2.regions.fine_mapping import Decorrelated, fine_map

        found, panel, scan = self.found, self.panel, self.found.scan
        try:
            model = self.problem.mixed_model(Model.named(scan.model))
            model = model.with_columns(held).with_best_ratios() if held.shape[1] else model
            data = Decorrelated.of(model, scan.options.plain)
        except InputError as error:
            text = f"The loci under {scan.model} were not fine-mapped."
            found.notes.append(warning(text, str(error)))
            return
        fine = fine_map(
            data, self.problem.markers, panel.genome, found.loci, panel.flank, self._tests["p_value"]
        )
        found.pip, found.sets = fine.pip, fine.sets.groupby("row")["set"].first()
        sets = fine.sets.join(panel.described(fine.sets["row"]))
        found.tables["credible_sets"].append(sets.assign(pip=fine.pip.reindex(sets["row"]).to_numpy()))
        found.tables["pips"].append(panel.described(fine.pip.index).assign(pip=fine.pip.to_numpy()))
        found.notes += map(Note, fine.notes)
        if scan.options.loco or (scan.options.coding, scan.options.missing) != ("additive", "mean"):
            text = (
                "Fine-mapping uses additive coding, the mean for a missing call and K from all chromosomes."
            )
            found.notes.append(Note(text))

    def describe(self, from_scan: int, most_drawn: int) -> None:
        """The first ``from_scan`` loci are the scan's own. Of each kind, ``most_drawn`` get figures."""
        loci, panel, scan = self.found.loci, self.panel, self.found.scan
        leads, places = np.array([locus.rows[0] for locus in loci]), np.arange(len(loci))
        table = panel.described(leads, "marker chrom pos effect_allele other_allele")
        p, beta, se = np.array([(locus.p_value, locus.beta, locus.se) for locus in loci], float).T
        clear = (np.abs(beta) > _CLEAR_EFFECT * se) & (scan.options.coding != "overdominant")
        effect, other = table["effect_allele"], table["other_allele"]
        drawn = np.where(places < from_scan, places, places - from_scan) < most_drawn
        views = np.full((len(loci), 2), np.nan)
        for place in np.flatnonzero(drawn):
            views[place] = self._figure(int(place), np.sign(beta[place]) if clear[place] else np.nan)
        table = table.assign(
            locus=places + 1,
            source=np.where(places < from_scan, "scan", "multi-locus"),
            p_value=p,
            beta=beta,
            se=se,
            raising_allele=effect.where(beta > 0, other).where(clear),
            lowering_allele=other.where(beta > 0, effect).where(clear),
            view_start=views[:, 0],
            view_end=views[:, 1],
            unit=panel.genome.unit,
            threshold=scan.thresholds.hit,
            transform=scan.transform,
        )
        if panel.candidates is not None:
            table = table.join(self._genes(panel.candidates, table["marker"].to_numpy(object)))
        self.found.tables["regions"].append(table)
        if most_drawn and not drawn.all():
            text = (
                f"Under {scan.model}, figures are for only the strongest {counted(int(drawn.sum()), 'lead')}"
            )
            self.found.notes.append(Note(f"{text}; mmr2.plots.plot_region draws any other."))
        lost = table["marker"][np.isnan(panel.genome.positions[leads])]
        if len(lost) and (panel.candidates is not None or "pips" in self.found.tables):
            text = f"Lead markers without a position get no genes and no credible set: {listed(lost)}."
            self.found.notes.append(Note(text))

    def _genes(self, candidates: Candidates, leads: np.ndarray) -> pd.DataFrame:
        """Keep the genes near each locus, and return what regions.tsv says of them."""
        loci, window = self.found.loci, self.panel.gene_window
        near = [candidates.near(locus.rows, window) for locus in loci]
        genes, counts = (
            pd.DataFrame([row for rows in near for row in rows], columns=NEARBY_COLUMNS),
            list(map(len, near)),
        )
        owner = np.arange(len(loci)).repeat(counts)
        genes = genes.join(self.panel.described(genes["row"], "marker chrom"))
        self.found.tables["genes"].append(genes.assign(locus=owner + 1, lead=leads[owner]))
        columns = ["nearest_gene", "nearest_name", "nearest_distance"]
        nearest = pd.DataFrame([candidates.nearest(locus.rows[0]) for locus in loci], columns=columns)
        return nearest.astype({"nearest_distance": "Int64"}).assign(gene_kb=window / 1000, genes=counts)

    def _figure(self, place: int, direction: float) -> tuple[float, float]:
        """Keep what a locus's figures need, and return the ends of its view."""
        found, markers, data = self.found, self.problem.markers, self.problem.data
        rows = found.loci[place].rows
        dosage = markers.take(rows[:1])[0]
        lines = {
            "marker": self.panel.genome.table["marker"].iloc[rows[0]],
            "id": data.null_design.index[np.unique(data.records.owner, return_index=True)[1]],
            "dosage": dosage.round(6),
            "raising_copies": (markers.ploidy / 2 + direction * (dosage - markers.ploidy / 2)).round(6),
            "value": data.records.means(data.y[:, None])[:, 0],
        }
        found.tables["lead_genotypes"].append(pd.DataFrame(lines).assign(locus=place + 1))
        if (chromosome := self.panel.genome.chromosome_of(rows[0])) is None:
            return np.nan, np.nan
        viewer = Viewer(self.panel, found.scan, markers, self._tests["p_value"], found.pip, found.sets)
        region = viewer.around(chromosome, rows[0], rows)
        parts = {"region_markers": region.markers, "region_ld": region.ld, "region_genes": region.genes}
        for name, part in parts.items():
            if part is not None and len(part):
                found.tables[name].append(part.assign(locus=place + 1))
        return region.start, region.end
