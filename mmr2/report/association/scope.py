"""What a report covers, and in how much detail."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from mmr2.models.model import UNCORRECTED
from mmr2.plots.venn import Regions
from mmr2.report.association.stored import Stored, StoredScan

FEW_TRAITS = 8
"""Up to this many traits are all in report.html, with figure files. More have a page each."""
FEATURED = 3
"""Of those pages, only a few have figure files, which keeps a run quick."""
MAX_PAGES = 250
"""With more traits, a page is made only when it is asked for."""
LOCI_DRAWN, LOCI_DRAWN_ON_REQUEST = 3, 20
"""Regional figures: in a whole run, though each trait with figures has one; for a trait asked for by name."""
SCANS_DRAWN = 12
"""Scans with figure files on one page, though each trait with figures has one."""
POINTS, LIGHT_POINTS = 20_000, 3000
"""Markers that a page holds for exploring, at about 60 bytes each."""
_NO_ROWS = pd.DataFrame()


@dataclass(frozen=True)
class Trait:
    """One trait's part of the report. Unless ``drawn``, it has light pictures and no figure files."""

    stored: Stored
    name: str
    drawn: bool
    loci_drawn: int
    points: int
    scans_drawn: int = SCANS_DRAWN

    @property
    def label(self) -> str:
        return self.stored.label(self.name)

    @property
    def scans(self) -> list[StoredScan]:
        return self.stored.scans.get(self.name, [])

    @cached_property
    def models(self) -> pd.DataFrame:
        return self.stored.models[self.stored.models["trait"] == self.name]

    @cached_property
    def diagrams(self) -> list[Regions]:
        return [Regions.from_row(row, self.models) for _, row in self.rows("overlap").iterrows()]

    def rows(self, table: str) -> pd.DataFrame:
        """Empty when the run wrote no such table."""
        rows = self.stored.results.table(table, self.name)
        return _NO_ROWS if rows is None else rows

    def locus_key(self, lead: str) -> str:
        """Joins a hit in the Manhattan plot to the blocks of its locus."""
        return ascii((self.name, lead))


def featured(stored: Stored) -> list[str]:
    """The traits with the strongest finds, and then the first of the others."""
    scans = stored.scan_summary
    found = list(scans[scans["hits"] > 0].sort_values("top_p_value")["trait"]) if stored.scans else []
    if (selected := stored.results.table("selected")) is not None:
        found += list(selected.sort_values("p_value")["trait"])
    return list(dict.fromkeys([*found, *stored.traits]))[:FEATURED]


def model_phrase(model: str) -> str:
    """For example "under Q+K"."""
    return "without correction" if model == UNCORRECTED.name else f"under {model}"
