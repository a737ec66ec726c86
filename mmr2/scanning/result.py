"""The result of a scan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from mmr2.display import notebook_html
from mmr2.lmm.result import Fit
from mmr2.notes import Note
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.significance import Thresholds
from mmr2.study.transform import labelled
from mmr2.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mmr2.plots.subjects import ScanLike


class ScanViews:
    """What follows from a table of p-values and its thresholds, for one trait or several."""

    table: pd.DataFrame
    thresholds: Thresholds

    @property
    def hits(self) -> pd.DataFrame:
        """Markers that pass ``thresholds.hit``, best first."""
        return self.table[self.table["p_value"] <= self.thresholds.hit].sort_values("p_value", kind="stable")

    def plot_manhattan(self: "ScanLike", *, ax: "Axes | None" = None) -> "Axes":
        """−log10 p along the genome, with the thresholds."""
        from mmr2.plots import plot_manhattan

        return plot_manhattan(self, ax=ax)

    def plot_qq(self: "ScanLike", *, ax: "Axes | None" = None) -> "Axes":
        """Observed against expected p-values."""
        from mmr2.plots import plot_qq

        return plot_qq(self, ax=ax)


@dataclass(frozen=True, eq=False, repr=False)
class Scan(ScanViews):
    """One trait under one model.

    Attributes
    ----------
    table : DataFrame
        One row per marker that passed the filters, in the order of the genotypes; see docs/results.md.
    marker_rows : (markers,) integer array
        Where each of those markers is among all the study's.
    baseline : Fit
        The model without a marker, whose R²LR is ``r2_baseline``.
    thresholds : Thresholds
    inflation : float
        Genomic inflation, λGC.
    marker_counts : mapping
        total, passed, too_many_missing, monomorphic and low_maf, among this trait's individuals.
    pc_choice : DataFrame or None
        As in a ``Comparison``, when the model holds P.
    family : {"gaussian", "binomial"}
        The model behind ``p_value``.
    steps : tuple of str
        Those that the calibrated test needed; see docs/scans.md.
    tau : float or None
        Under the logistic model, the multiplier of K on the scale of log odds.
    transform : str
        What was done to the trait first, such as "log".
    """

    trait: str
    model: str
    table: pd.DataFrame
    marker_rows: pd.Index
    baseline: Fit
    r2_baseline: float
    thresholds: Thresholds
    inflation: float
    marker_counts: Mapping[str, int]
    options: ScanOptions
    notes: tuple[Note, ...]
    pc_choice: pd.DataFrame | None = None
    family: str = "gaussian"
    steps: tuple[str, ...] = ()
    tau: float | None = None
    transform: str = "none"

    @property
    def n(self) -> int:
        return self.baseline.n

    @property
    def further_summary(self) -> dict[str, object]:
        """What a special kind of scan adds to its row of scans.tsv."""
        return {}

    def plot_r2(self, *, ax: "Axes | None" = None) -> "Axes":
        """R²LR of the model with each marker, along the genome."""
        from mmr2.plots import plot_r2

        return plot_r2(self, ax=ax)

    def __repr__(self) -> str:
        return (
            f"Scan of {labelled(self.trait, self.transform)} under {self.model}: "
            f"{counted(len(self.table), 'marker')}, "
            f"{counted(len(self.hits), 'hit')}, inflation {self.inflation:.2f}"
        )

    def _repr_html_(self) -> str:
        columns = ["marker", "chrom", "pos", "beta", "se", "p_value", "q_value", "r2_lr_gain"]
        return notebook_html(repr(self), self.table.nsmallest(10, "p_value")[columns], notes=self.notes)
