"""The markers and genes around each locus."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mmr2.display import notebook_html
from mmr2.errors import InputError
from mmr2.io.chromosomes import chromosome_key
from mmr2.io.types import Source
from mmr2.notes import Note
from mmr2.regions.genome import Chromosome
from mmr2.regions.options import RegionOptions
from mmr2.regions.panel import Panel
from mmr2.regions.solver import Surveyed
from mmr2.regions.view import Region
from mmr2.regions.viewing import Viewer, tests_by_row
from mmr2.study.study import Study
from mmr2.wording import counted, listed, not_found

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = {
    "regions": "trait model locus marker chrom pos source p_value beta se effect_allele other_allele "
    "raising_allele lowering_allele nearest_gene nearest_name nearest_distance genes gene_kb view_start "
    "view_end unit threshold transform",
    "genes": "trait locus marker gene name chrom start end strand distance description model lead",
    "credible_sets": "trait locus set marker chrom pos pip coverage purity model r2_lead",
    "pips": "trait model marker chrom pos pip",
    "lead_genotypes": "trait model locus marker id dosage raising_copies value",
    "region_markers": "trait model locus marker pos p_value r2_lead is_lead pip set ld_index",
    "region_ld": "trait model locus first second r2",
    "region_genes": "trait model locus gene name start end strand",
}
_NUMBER = r"([0-9][0-9,_]*(?:\.[0-9]+)?(?:e\+?[0-9]+)?)"
_SPAN = re.compile(rf"(.+):\s*{_NUMBER}\s*(?:-|–|\.\.)\s*{_NUMBER}")


@dataclass(frozen=True, eq=False, repr=False)
class Regions:
    """Made by ``analyze``. docs/genes.md describes the columns.

    In every table ``trait``, ``model`` and ``locus`` name a locus, as in loci.tsv.

    Attributes
    ----------
    loci : DataFrame
        regions.tsv: each lead, with the allele that raises the trait and the nearest gene.
    genes : DataFrame or None
        The genes near each locus; None without an annotation.
    credible_sets, pips : DataFrame or None
        The markers of each set, and every marker that was fine-mapped; None without ``fine_map``.
    lead_genotypes : DataFrame
        Each individual's genotype and value at the strongest leads.
    ld_decay : DataFrame or None
        None when too few markers have a position.
    """

    options: RegionOptions
    notes: tuple[Note, ...]
    study: Study
    _panel: Panel
    _found: Sequence[Surveyed]
    _sources: Mapping[str, Source]
    """The annotation, for run.json."""

    @property
    def loci(self) -> pd.DataFrame:
        return self._table("regions")

    @property
    def genes(self) -> pd.DataFrame | None:
        return None if self.options.genes is None else self._table("genes")

    @property
    def credible_sets(self) -> pd.DataFrame | None:
        return self._table("credible_sets") if self.options.fine_map else None

    @property
    def pips(self) -> pd.DataFrame | None:
        return self._table("pips") if self.options.fine_map else None

    @property
    def lead_genotypes(self) -> pd.DataFrame:
        return self._table("lead_genotypes")

    @property
    def ld_decay(self) -> pd.DataFrame | None:
        return None if self._panel.decay is None else self._panel.decay.table

    def tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each small table with the stem of its file. One that was not asked for is left out when empty."""
        asked = {"genes": self.options.genes is not None, "credible_sets": self.options.fine_map}
        for name in _COLUMNS:
            if len(table := self._table(name)) or asked.get(name):
                yield name, table
        if (asked["genes"] or any(each.loci for each in self._found)) and self.ld_decay is not None:
            yield "ld_decay", self.ld_decay

    def region(
        self, trait: str, where: str, *, model: str | None = None, flank: float | None = None
    ) -> Region:
        """The p-values, LD and genes around any marker, or in a stretch such as "2:1,000,000-3,000,000".

        Parameters
        ----------
        model : str, optional
            Needed when the trait was scanned under several.
        flank : float, optional
            How far to look on each side of a marker, in the unit of the map.
        """
        found, panel = self._scan(trait, model), self._panel
        if not panel.genome.chromosomes:
            raise InputError("A region needs each marker's chromosome and position. Give them with --map.")
        if flank is not None and not 0 < flank < np.inf:
            raise InputError(f"flank is {flank}; it must be above zero.")
        p = tests_by_row(found.scan)["p_value"]
        viewer = Viewer(panel, found.scan, self.study.trait_markers(trait), p, found.pip, found.sets)
        span = _SPAN.fullmatch(str(where).strip())
        if span and not panel.genome.table["marker"].isin([where]).any():
            low, high = (float(number.replace(",", "").replace("_", "")) for number in span.groups()[1:])
            if not low < high:
                raise InputError(f"The region {where!r} must end after it starts.")
            return viewer.region(self._chromosome(span[1]), low, high, None)
        row = int(self.study.find_markers([where])[0])
        if (chromosome := panel.genome.chromosome_of(row)) is None:
            raise InputError(f"The marker {where!r} has no position, so it has no region.")
        if flank is not None:
            position = panel.genome.positions[row]
            return viewer.region(chromosome, max(position - flank, 0), position + flank, row)
        hits = next((locus.rows for locus in found.loci if row in locus.rows), np.array([row]))
        return viewer.around(chromosome, row, hits)

    def plot_region(
        self,
        trait: str,
        where: str,
        *,
        model: str | None = None,
        flank: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw a ``region``."""
        from mmr2.plots import plot_region

        return plot_region(self, trait, where, model=model, flank=flank, ax=ax)

    def _scan(self, trait: str, model: str | None) -> Surveyed:
        own = {each.scan.model: each for each in self._found if each.scan.trait == trait}
        if not own:
            raise not_found("trait", trait, dict.fromkeys(e.scan.trait for e in self._found), "the scans")
        chosen = [each for name, each in own.items() if model is None or name.upper() == model.upper()]
        if len(chosen) != 1:
            raise InputError(f"{trait!r} was scanned under {listed(own, 6)}. Name one as the model.")
        return chosen[0]

    def _chromosome(self, name: str) -> Chromosome:
        known = self._panel.genome.chromosomes
        alike = {chromosome_key(each.name): each for each in known.values()}
        if (chromosome := known.get(name) or alike.get(chromosome_key(name))) is None:
            raise not_found("chromosome", name, known, "the map")
        return chromosome

    def _table(self, name: str) -> pd.DataFrame:
        parts = [(each.scan, part) for each in self._found for part in each.tables.get(name, ()) if len(part)]
        if not parts:
            return pd.DataFrame(columns=_COLUMNS[name].split())
        whole, sizes = pd.concat([part for _, part in parts], ignore_index=True), [len(p) for _, p in parts]
        owners = pd.DataFrame([(scan.trait, scan.model) for scan, _ in parts], columns=["trait", "model"])
        whole = whole.join(owners.take(np.arange(len(parts)).repeat(sizes)).reset_index(drop=True))
        return whole.reindex(columns=_COLUMNS[name].split())

    def __repr__(self) -> str:
        return f"Regions around {counted(sum(len(each.loci) for each in self._found), 'lead marker')}"

    def _repr_html_(self) -> str:
        tables = [self.loci.loc[:, :"genes"].dropna(axis=1, how="all"), self.credible_sets, self.genes]
        return notebook_html(repr(self), *(table for table in tables if table is not None), notes=self.notes)
