"""Everything that one run found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from mmr2.comparison.result import Comparison
from mmr2.display import notebook_html
from mmr2.notes import Note, about_traits, in_order
from mmr2.scanning.result import Scan, digest, rows_kept
from mmr2.study.study import Study
from mmr2.study.trait_data import TraitData
from mmr2.wording import counted

if TYPE_CHECKING:
    from mmr2.loci.result import Explanation
    from mmr2.multilocus.result import MultiLocus
    from mmr2.regions.result import Regions

_SUMMARY_COLUMNS = [
    "trait",
    "model",
    "n",
    "markers",
    "inflation",
    "hits",
    "fdr_hits",
    "top_marker",
    "top_p_value",
]


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Made by ``analyze``, and written by ``write_results``.

    Attributes
    ----------
    comparison : Comparison or None
    scans : tuple of Scan
        By trait, then model.
    failed : mapping
        Traits that could not be analysed, each with the reason.
    explanation : Explanation or None
        Loci, and the R² of their leads and of other markers.
    multi_locus : MultiLocus or None
    regions : Regions or None
        Credible sets, genes and LD around the loci.
    """

    study: Study
    comparison: Comparison | None
    scans: tuple[Scan, ...]
    failed: Mapping[str, str]
    explanation: "Explanation | None" = None
    multi_locus: "MultiLocus | None" = None
    regions: "Regions | None" = None
    _analysed: tuple[TraitData, ...] = ()
    """The traits as the run prepared them, which spares the writer doing so again."""

    @property
    def traits(self) -> tuple[str, ...]:
        compared = () if self.comparison is None else self.comparison.traits
        return tuple(dict.fromkeys([*compared, *(scan.trait for scan in self.scans)]))

    @property
    def notes(self) -> tuple[Note, ...]:
        """Warnings first; then the study's notes, and those on particular traits."""
        by_trait: dict[str, list[Note]] = {}
        for scan in self.scans:
            by_trait.setdefault(scan.trait, []).extend(scan.notes)
        compared = () if self.comparison is None else self.comparison.notes
        parts = (self.explanation, self.multi_locus, self.regions)
        explained = [note for part in parts if part is not None for note in part.notes]
        return in_order([*self.study.notes, *compared, *about_traits(by_trait), *explained])

    @property
    def scan_models(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(scan.model for scan in self.scans))

    @property
    def scan_summary(self) -> pd.DataFrame:
        """One row per scan, with its thresholds and best marker."""
        rows = [_summarise(scan) for scan in self.scans]
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=_SUMMARY_COLUMNS)

    @property
    def interaction(self) -> str | None:
        """The column whose interaction with the markers the scans test."""
        return self.scans[0].options.interaction if self.scans else None

    def __repr__(self) -> str:
        return f"Analysis of {counted(len(self.traits), 'trait')} with {counted(len(self.scans), 'scan')}"

    def _repr_html_(self) -> str:
        tables = [] if self.comparison is None else [self.comparison.overlap]
        tables += [self.scan_summary[_SUMMARY_COLUMNS]] * bool(self.scans)
        return notebook_html(repr(self), *tables, notes=self.notes)


def _summarise(scan: Scan) -> dict[str, object]:
    whole, thresholds = digest(scan), scan.thresholds
    return {
        "trait": scan.trait,
        "model": scan.model,
        "n": scan.n,
        "markers": whole.markers,
        "inflation": scan.inflation,
        "hits": whole.hits,
        "fdr_hits": whole.fdr_hits,
        "top_marker": whole.top_marker,
        "top_p_value": whole.top_p_value,
        "bonferroni_threshold": thresholds.bonferroni,
        "fdr_threshold": thresholds.fdr or float("nan"),
        "permutation_threshold": thresholds.permutation or float("nan"),
        "threshold_rule": thresholds.rule if isinstance(thresholds.rule, str) else "given",
        "threshold": thresholds.hit,
        "effective_tests": thresholds.alpha / (thresholds.effective or float("nan")),
        "method": scan.options.method,
        "family": scan.family,
        "steps": "+".join(scan.steps),
        "tau": float("nan") if scan.tau is None else scan.tau,
        "transform": scan.transform,
        **scan.further_summary,
        "rows_kept": rows_kept(scan),
    }
