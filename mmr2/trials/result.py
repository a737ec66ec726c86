"""The result of ``trial``."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from mmr2.display import notebook_html
from mmr2.notes import Note
from mmr2.study.study import Study
from mmr2.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """Made by ``trial``. Each table is the file of its name, and has a ``trait`` column.

    Attributes
    ----------
    lines : DataFrame
        id, records, blue, se, blup, pev, reliability and weight; with genotypes, also genotyped.
    variances : DataFrame
        method, term, variance, se and share, with lines random.
    trials : DataFrame
        A row for each trait: the counts, mean, cv (in per cent), h2_cullis and h2_piepho.
    terms : DataFrame
        R²LR as each term joins those before it, and its gain.
    residuals : DataFrame
        A row for each plot.
    failed : dict
        Traits that could not be analysed, each with the reason.
    """

    study: Study
    lines: pd.DataFrame
    variances: pd.DataFrame
    trials: pd.DataFrame
    terms: pd.DataFrame
    residuals: pd.DataFrame
    notes: tuple[Note, ...]
    failed: Mapping[str, str]

    @property
    def traits(self) -> tuple[str, ...]:
        return tuple(self.trials["trait"])

    def plot_terms(self, trait: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """What each term adds in R²LR."""
        from mmr2.plots.trials import plot_terms

        return plot_terms(self, trait, ax=ax)

    def plot_residuals(self, trait: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Residuals against fitted values, with the outlying plots named."""
        from mmr2.plots.trials import plot_residuals

        return plot_residuals(self, trait, ax=ax)

    def plot_environments(self, trait: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Each line across the environments."""
        from mmr2.plots.trials import plot_environments

        return plot_environments(self, trait, ax=ax)

    def __repr__(self) -> str:
        sizes = (
            counted(self.lines["id"].nunique(), "line"),
            counted(self.residuals["record"].nunique(), "plot"),
        )
        return f"Trial of {sizes[0]} in {sizes[1]}, {counted(len(self.trials), 'trait')}"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), self.trials, self.variances, notes=self.notes)
