"""K, P and Q as results of their own, for those who have no traits yet."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from mmr2.display import notebook_html
from mmr2.io.types import Source
from mmr2.notes import Note
from mmr2.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate:
    """How a result came about."""

    sources: Mapping[str, Source]
    options: Mapping[str, object]
    marker_counts: Mapping[str, int] | None
    notes: tuple[Note, ...]
    _given: Mapping[str, object] | None = None
    """The inputs as the command would name them; None if one was a table in memory."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Kinship(Estimate):
    """Made by ``estimate_kinship``. ``kinship`` has the IDs as its index and its columns."""

    kinship: pd.DataFrame

    @property
    def method(self) -> str:
        """The estimator, or "pedigree"."""
        return str(self.options.get("kinship_method", "pedigree"))

    def plot_kinship(self, *, ax: "Axes | None" = None) -> "Axes":
        """A heat map, with relatives side by side."""
        from mmr2.plots import plot_kinship

        return plot_kinship(self.kinship, ax=ax)

    def __repr__(self) -> str:
        return f"Kinship ({self.method}) of {counted(len(self.kinship), 'individual')}"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), with_ids(self.kinship.iloc[:8, :8]), notes=self.notes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PrincipalComponents(Estimate):
    """Made by ``principal_components``.

    Attributes
    ----------
    p : DataFrame
        PC1, PC2, … by ID; each column has length 1.
    variance : DataFrame
        pc, share and cumulative: the marker variance in each component, for at least the first ten.
    """

    p: pd.DataFrame
    variance: pd.DataFrame

    def plot_pca(self, *, groups: pd.Series | None = None, ax: "Axes | None" = None) -> "Axes":
        """The first two components, coloured by ``groups``, a label for each ID."""
        from mmr2.plots import plot_pca

        return plot_pca(self.p, variance=self.variance["share"].to_numpy(), groups=groups, ax=ax)

    def __repr__(self) -> str:
        return f"{counted(self.p.shape[1], 'principal component')} of {counted(len(self.p), 'individual')}"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), self.variance, with_ids(self.p), notes=self.notes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Ancestry(Estimate):
    """Made by ``estimate_ancestry``.

    Attributes
    ----------
    q : DataFrame
        Q1, Q2, … by ID, the largest group first. Rows sum to 1.
    cross_validation : DataFrame or None
        With ``groups="auto"``: groups, error, chosen.
    markers_used : int
        The markers fitted, after filtering and thinning.
    """

    q: pd.DataFrame
    cross_validation: pd.DataFrame | None
    markers_used: int

    def plot_ancestry(self, *, ax: "Axes | None" = None) -> "Axes":
        """Stacked bars, sorted by main group."""
        from mmr2.plots import plot_ancestry

        return plot_ancestry(self.q, ax=ax)

    def plot_cross_validation(self, *, ax: "Axes | None" = None) -> "Axes":
        """The cross-validation error against the number of groups."""
        from mmr2.plots import plot_cross_validation

        return plot_cross_validation(self, ax=ax)

    def __repr__(self) -> str:
        return f"Ancestry of {counted(len(self.q), 'individual')} in {self.q.shape[1]} groups"

    def _repr_html_(self) -> str:
        tables = [] if self.cross_validation is None else [self.cross_validation]
        return notebook_html(repr(self), *tables, with_ids(self.q), notes=self.notes)


def with_ids(table: pd.DataFrame) -> pd.DataFrame:
    """The index as a first column, id."""
    return table.reset_index(names="id", allow_duplicates=True)
