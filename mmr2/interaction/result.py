"""The result of a scan for interactions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from mmr2.display import notebook_html
from mmr2.scanning.result import Scan
from mmr2.scanning.significance import inflation, q_values, thresholds
from mmr2.wording import not_found

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InteractionScan(Scan):
    """A Scan whose ``p_value``, ``hits`` and ``inflation`` are those of the interaction.

    Attributes
    ----------
    levels : tuple of str
        Those that ``table`` gives effects at. For a covariate they are low, middle and high.
    values : mapping or None
        A covariate's value at each of those.
    shared : bool
        Whether some individual was measured at several levels.
    variances : DataFrame or None
        The REML variances without a marker, where they depend on the column: term, level, variance, se.
    """

    levels: tuple[str, ...]
    values: Mapping[str, float] | None
    shared: bool
    variances: pd.DataFrame | None

    def effects(self, marker: str) -> pd.DataFrame:
        """The marker's effect at each level: level, beta and se."""
        rows = self.table[self.table["marker"] == marker]
        if rows.empty:
            raise not_found("marker", marker, self.table["marker"], "this scan")
        row = rows.sort_values("p_value").iloc[0]
        columns = {
            name: [float(row[f"{name}_at_{level}"]) for level in self.levels] for name in ("beta", "se")
        }
        return pd.DataFrame({"level": self.levels} | columns)

    def plot_effects(self, marker: str, *, ax: "Axes | None" = None) -> "Axes":
        """The marker's effect at each level, with 95% intervals."""
        from mmr2.plots.interaction import plot_effects

        return plot_effects(self, marker, ax=ax)

    @property
    def further_summary(self) -> dict[str, object]:
        """The three tests, each at the threshold that the scan's rule gives it."""
        summary: dict[str, object] = {"interaction": self.options.interaction}
        summary["levels"] = len(self.levels) if self.values is None else None
        for test in ("interaction", "main", "joint"):
            p = self.table[f"p_{test}"]
            limit = thresholds(p.to_numpy(), q_values(p.to_numpy()), self.options, None, None).hit
            summary |= {
                f"inflation_{test}": inflation(p.to_numpy()),
                f"hits_{test}": int((p <= limit).sum()),
                f"top_marker_{test}": self.table["marker"][p.idxmin()] if p.notna().any() else None,
                f"top_p_{test}": p.min(),
            }
        return summary

    def __repr__(self) -> str:
        return f"{super().__repr__()}, for the interaction with {self.options.interaction}"

    def _repr_html_(self) -> str:
        columns = ["marker", "chrom", "pos", "p_interaction", "q_value", "r2_lr_gain", "p_main", "p_joint"]
        return notebook_html(repr(self), self.table.nsmallest(10, "p_value")[columns], notes=self.notes)


def variances_of(scans: Sequence[Scan]) -> pd.DataFrame | None:
    """The ``variances`` of all the scans that have them, by trait and model."""
    parts = {
        (scan.trait, scan.model): scan.variances
        for scan in scans
        if isinstance(scan, InteractionScan) and scan.variances is not None
    }
    return pd.concat(parts, names=["trait", "model"]).reset_index(["trait", "model"]) if parts else None
