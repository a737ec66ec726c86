"""What ``estimate_heritability`` and ``correct_published`` return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from mmr2.display import notebook_html
from mmr2.heritability.options import HeritabilityOptions
from mmr2.notes import Note
from mmr2.study.study import Study
from mmr2.wording import counted, not_found

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Heritability:
    """Heritability on the liability scale.

    Attributes
    ----------
    table : DataFrame
        ``trait method h2 se lower upper flag``, and the study behind each estimate.
    structure_test : DataFrame
        Patterson's test at each thinning of the markers; empty when it was not run.
    pairs : DataFrame
        ``trait relationship similarity se pairs``: the regression's data, in groups of pairs.
    left_out : DataFrame
        ``trait id reason`` for those of the study's individuals that a trait did not use.
    marker_counts : dict
        For each trait, the markers that passed and those that each filter removed.
    warnings : tuple of Note
        Reasons to doubt an estimate.
    notes : tuple of Note
        How the inputs were read, and what was left out or skipped.
    failed : dict
        The traits that could not be analysed, each with the reason.
    study, options
        None for the correction of a published estimate.
    """

    table: pd.DataFrame
    structure_test: pd.DataFrame = field(default_factory=pd.DataFrame)
    pairs: pd.DataFrame = field(default_factory=pd.DataFrame)
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    marker_counts: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    warnings: tuple[Note, ...] = ()
    notes: tuple[Note, ...] = ()
    failed: Mapping[str, str] = field(default_factory=dict)
    study: Study | None = None
    options: HeritabilityOptions | None = None

    @property
    def traits(self) -> tuple[str, ...]:
        return tuple(self.table["trait"].unique())

    def estimates(self, trait: str | None = None) -> pd.DataFrame:
        """The rows of one trait, by default the first, indexed by method."""
        if trait is not None and trait not in self.traits:
            raise not_found("trait", trait, self.traits, "this result")
        return self.table[self.table["trait"] == (trait or self.traits[0])].set_index("method")

    def plot_heritability(self, trait: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Each method's estimate with its 95% interval."""
        from mmr2.plots import plot_heritability

        return plot_heritability(self, trait, ax=ax)

    def plot_similarity(self, trait: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Similarity in status against genetic relationship; the slope is the heritability."""
        from mmr2.plots import plot_similarity

        return plot_similarity(self, trait, ax=ax)

    def __repr__(self) -> str:
        return f"Heritability of {counted(len(self.traits), 'trait')} on the liability scale"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), self.table, notes=(*self.warnings, *self.notes))
