"""The results of traits fitted together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from mmr2.display import notebook_html
from mmr2.joint.sample import JOINT
from mmr2.notes import Note, in_order
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import ScanViews
from mmr2.scanning.significance import Thresholds
from mmr2.study.study import Study
from mmr2.study.transform import UNTRANSFORMED
from mmr2.wording import counted, listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHOWN = ["marker", "chrom", "pos", "p_value", "p_common", "p_difference", "r2_lr_gain"]
"""The columns that a summary gives for a marker."""


@dataclass(frozen=True, eq=False, repr=False)
class JointComparison:
    """Made by ``compare(joint=True)``; docs/joint.md describes the columns.

    Attributes
    ----------
    models, overlap : DataFrame
        The joint R²LR of each model by ML, and the regions of its Venn diagram.
    correlations, covariances : DataFrame
        By REML, for each model and pair of traits.
    trait_summary : DataFrame
        Each trait's count, mean and SD, and its scale in the test of a common effect.
    skipped : mapping
        Models that the study lacks an input for, each with the reason.
    """

    study: Study
    traits: tuple[str, ...]
    trait_summary: pd.DataFrame
    models: pd.DataFrame
    overlap: pd.DataFrame
    correlations: pd.DataFrame
    covariances: pd.DataFrame
    skipped: Mapping[str, str]
    notes: tuple[Note, ...]

    @property
    def featured_model(self) -> str:
        """The model whose correlations a summary gives: K alone, which leaves the genetic variance whole."""
        genetic = self.covariances.dropna(subset="genetic")
        return str((self.covariances if genetic.empty else genetic)["model"].iloc[0])

    def plot_venn(self, *, structure: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """What structure ("Q" or "P"), kinship and both explain of the traits together."""
        from mmr2.plots import plot_venn

        return plot_venn(cast(Any, self), JOINT, structure=structure, ax=ax)

    def plot_correlations(self, *, model: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Genetic correlations above the diagonal, residual ones below it, and h² on it."""
        from mmr2.plots.joint import plot_correlations

        return plot_correlations(self, model or self.featured_model, ax=ax)

    def __repr__(self) -> str:
        return f"Joint comparison of {counted(len(self.models), 'model')} for {listed(self.traits)}"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), self.models, self.correlations, notes=self.notes)


@dataclass(frozen=True, eq=False, repr=False)
class JointScan(ScanViews):
    """Made by ``scan(joint=True)``. It has the attributes of a ``Scan``, and the names of the ``traits``."""

    traits: tuple[str, ...]
    model: str
    n: int
    table: pd.DataFrame
    marker_rows: pd.Index
    r2_baseline: float
    thresholds: Thresholds
    inflation: float
    marker_counts: Mapping[str, int]
    options: ScanOptions
    notes: tuple[Note, ...]
    steps: tuple[str, ...]
    refit_threshold: float
    trait: str = JOINT
    transform: str = UNTRANSFORMED

    def __repr__(self) -> str:
        return (
            f"Joint scan of {listed(self.traits)} under {self.model}: {counted(len(self.table), 'marker')}, "
            f"{counted(len(self.hits), 'hit')}, inflation {self.inflation:.2f}"
        )

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), self.table.nsmallest(10, "p_value")[SHOWN], notes=self.notes)


@dataclass(frozen=True, eq=False, repr=False)
class JointAnalysis:
    """Made by ``analyze(joint=True)``, and written by ``write_results``.

    Attributes
    ----------
    comparison : JointComparison or None
    scans : tuple of JointScan
        One for each model.
    loci : DataFrame or None
        The hits, clumped under the ``clumping`` options.
    """

    study: Study
    trait_summary: pd.DataFrame
    comparison: JointComparison | None
    scans: tuple[JointScan, ...] = ()
    loci: pd.DataFrame | None = None
    clumping: Mapping[str, object] | None = None

    @property
    def traits(self) -> tuple[str, ...]:
        return tuple(self.trait_summary["trait"])

    @property
    def failed(self) -> Mapping[str, str]:
        """Empty: a trait that cannot be analysed stops a joint model."""
        return {}

    @property
    def notes(self) -> tuple[Note, ...]:
        compared = () if self.comparison is None else self.comparison.notes
        return in_order([*self.study.notes, *compared, *(note for scan in self.scans for note in scan.notes)])

    @property
    def scan_summary(self) -> pd.DataFrame:
        """One row per scan, with its thresholds and best marker."""
        return pd.DataFrame(map(_summarise, self.scans))

    def __repr__(self) -> str:
        return (
            f"Joint analysis of {counted(len(self.traits), 'trait')} with {counted(len(self.scans), 'scan')}"
        )

    def _repr_html_(self) -> str:
        tables = [] if self.comparison is None else [self.comparison.correlations]
        return notebook_html(repr(self), *tables, *[self.scan_summary] * bool(self.scans), notes=self.notes)


def _summarise(scan: JointScan) -> dict[str, object]:
    table, limits = scan.table, scan.thresholds
    return {
        "trait": scan.trait,
        "model": scan.model,
        "n": scan.n,
        "markers": len(table),
        "inflation": scan.inflation,
        "hits": len(scan.hits),
        "fdr_hits": int((table["q_value"] <= limits.alpha).sum()),
        "top_marker": next(iter(table.dropna(subset="p_value").nsmallest(1, "p_value")["marker"]), None),
        "top_p_value": table["p_value"].min(),
        "bonferroni_threshold": limits.bonferroni,
        "fdr_threshold": limits.fdr or np.nan,
        "threshold_rule": limits.rule if isinstance(limits.rule, str) else "given",
        "threshold": limits.hit,
        "method": scan.options.method,
        "steps": "+".join(scan.steps),
        "refitted": int(table["refitted"].sum()),
        "refit_threshold": scan.refit_threshold,
    }
