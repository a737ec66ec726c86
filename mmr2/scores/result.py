"""The result of judging scores against an outcome."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from mmr2.display import notebook_html
from mmr2.io import Source
from mmr2.notes import Note
from mmr2.scores.computing import ComputedScores
from mmr2.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation:
    """How well each score predicts ``outcome``. Each table is the file of its name.

    With ``by``, the tables about scores have a last column, ``group``.

    Attributes
    ----------
    scores
        R² of each score with its interval and test; with covariates, what it adds to them.
    differences
        Every pair of scores, first minus second.
    against_best
        Each score minus the best, and whether it is ``not_worse``.
    measures
        For cases and controls: every measure of Lee et al. (2012) with its expectation.
    enrichment, beta2_differences
        With ``expected_share``: β² and its share of R² for each score, and the differences of β².
    group_differences
        With ``by``: each score between each two groups.
    samples
        Each ID seen, which inputs hold it, and why it was left out.
    case
        The value of the outcome that was taken as the case; None for a quantitative outcome.
    computed
        The scores, when they were made from genotypes.
    """

    outcome: str
    scores: pd.DataFrame
    differences: pd.DataFrame
    against_best: pd.DataFrame
    samples: pd.DataFrame
    measures: pd.DataFrame | None = None
    enrichment: pd.DataFrame | None = None
    beta2_differences: pd.DataFrame | None = None
    group_differences: pd.DataFrame | None = None
    case: str | None = None
    computed: ComputedScores | None = None
    options: Mapping[str, Any]
    sources: Mapping[str, Source]
    notes: tuple[Note, ...]
    _given: Mapping[str, object] | None = None
    """The inputs as the command would name them; None if one was a table in memory."""

    def __repr__(self) -> str:
        scores = counted(self.scores["score"].nunique(), "score")
        return f"{scores} of {self.outcome!r} in {counted(int(self.samples['included'].sum()), 'individual')}"

    def _repr_html_(self) -> str:
        tables = (self.scores, self.differences, self.enrichment, self.group_differences)
        shown = [table for table in tables if table is not None and len(table)]
        return notebook_html(repr(self), *shown, notes=self.notes)

    def plot_scores(self, *, ax: "Axes | None" = None) -> "Axes":
        """R² of each score as bars with 95% intervals."""
        from mmr2.plots import plot_scores

        return plot_scores(self.scores, ax=ax)

    def plot_differences(self, *, ax: "Axes | None" = None) -> "Axes":
        """The difference in R² of each pair, with 95% intervals."""
        from mmr2.plots import plot_differences

        return plot_differences(self.differences, ax=ax)

    def plot_against_best(self, *, ax: "Axes | None" = None) -> "Axes":
        """How far each score falls short of the best."""
        from mmr2.plots import plot_against_best

        return plot_against_best(self.against_best, ax=ax)
