"""The result of a scan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np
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

_LARGE = ("table", "marker_rows")


@dataclass(frozen=True)
class Digest:
    """What scans.tsv says of a whole table."""

    markers: int
    hits: int
    fdr_hits: int
    top_marker: str | None
    top_p_value: float


class TableSource(Protocol):
    """Where a scan's table waits."""

    @property
    def table(self) -> pd.DataFrame: ...

    @property
    def marker_rows(self) -> pd.Index: ...

    @property
    def unread(self) -> tuple[Digest, int] | None:
        """The digest and the number of rows, unless the table is in memory and so may have been edited."""
        ...

    def copy_of_table(self) -> pd.DataFrame:
        """The table as it now is, which the source will not keep for having read it."""
        ...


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
        Under ``keep_p``, only the rows kept. In a large run it is read from a temporary file when asked for.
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
    _whole: Digest | None = None

    def _reading_from(self, source: TableSource) -> Self:
        scan = object.__new__(type(self))
        vars(scan).update({name: value for name, value in vars(self).items() if name not in _LARGE})
        vars(scan)["_source"] = source
        return scan

    if not TYPE_CHECKING:  # which would let any misspelt name pass

        def __getattr__(self, name: str) -> Any:
            if name in _LARGE and "_source" in vars(self):
                return getattr(self._source, name)
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *_LARGE})

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a copy holds its own table."""
        state = dict(vars(self))
        if (source := state.pop("_source", None)) is not None:
            state |= {"table": source.copy_of_table(), "marker_rows": source.marker_rows}
        return state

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
        whole = digest(self)
        kept = "" if self._whole is None else f" ({rows_kept(self):,} kept)"
        return (
            f"Scan of {labelled(self.trait, self.transform)} under {self.model}: "
            f"{counted(whole.markers, 'marker')}{kept}, "
            f"{counted(whole.hits, 'hit')}, inflation {self.inflation:.2f}"
        )

    def _repr_html_(self) -> str:
        columns = ["marker", "chrom", "pos", "beta", "se", "p_value", "q_value", "r2_lr_gain"]
        return notebook_html(repr(self), self.table.nsmallest(10, "p_value")[columns], notes=self.notes)


def digest(scan: Scan) -> Digest:
    """Of every marker tested, and without reading a table that waits on disk."""
    if scan._whole is not None:
        return scan._whole
    if unread := _unread(scan):
        return unread[0]
    table, limits = scan.table, scan.thresholds
    p_values = table["p_value"].to_numpy()
    best = None if np.isnan(p_values).all() else int(np.nanargmin(p_values))
    return Digest(
        markers=len(table),
        hits=int(np.count_nonzero(p_values <= limits.hit)),
        fdr_hits=int(np.count_nonzero(table["q_value"].to_numpy() <= limits.alpha)),
        top_marker=None if best is None else table["marker"].iloc[best],
        top_p_value=np.nan if best is None else float(p_values[best]),
    )


def rows_kept(scan: Scan) -> int:
    return unread[1] if (unread := _unread(scan)) else len(scan.table)


def _unread(scan: Scan) -> tuple[Digest, int] | None:
    source: TableSource | None = vars(scan).get("_source")
    return None if source is None else source.unread
