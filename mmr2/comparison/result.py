"""The result of comparing models."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from mmr2.display import notebook_html
from mmr2.lmm.result import Fit
from mmr2.notes import Note
from mmr2.study.study import Study
from mmr2.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mmr2.comparison.choice import ModelChoice
    from mmr2.comparison.options import CompareOptions


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Made by ``compare``. docs/results.md describes the columns.

    Attributes
    ----------
    models : DataFrame
        One row per trait and model: likelihood, variance components, R² statistics, h² by ML and by REML
        with 95% limits, and the trait's transform.
    overlap : DataFrame
        trait, structure, structure_only, shared, kinship_only, total, all in R²LR.
    coefficients : DataFrame
        trait, model, term, beta, se.
    falls : DataFrame
        trait, statistic, smaller, larger, fall: where adding terms lowers a statistic.
    pc_choice : DataFrame or None
        With ``pcs="auto"``: trait, model, pcs, r2_lr, bic, chosen.
    model_tests : DataFrame
        trait, smaller, larger, term, lrt, df, boundary, p_value: likelihood-ratio tests of nested models.
    intervals : DataFrame or None
        With ``bootstrap``: trait, quantity, model, minus, estimate, se, lower, upper, chance.
    choice : ModelChoice
        The models beside the uncorrected one, and the one recommended.
    fits : mapping of (trait, model) to Fit
    skipped, failed : mapping
        Models without their inputs, and traits that could not be fitted, each with the reason.
    notes : tuple of Note
        What was done to particular traits.
    variances : DataFrame or None
        trait, structure, kinships, method, term, variance, se, share.
    kinships, kinship_overlap : DataFrame or None
        With several kinships: the fit of each subset, and the regions of their Venn diagrams.
    partition : DataFrame or None
        With ``partition``: what each part of the genome explains. docs/kinships.md describes these four.
    """

    study: Study
    models: pd.DataFrame
    overlap: pd.DataFrame
    coefficients: pd.DataFrame
    falls: pd.DataFrame
    pc_choice: pd.DataFrame | None
    model_tests: pd.DataFrame
    intervals: pd.DataFrame | None
    choice: "ModelChoice"
    options: "CompareOptions"
    fits: Mapping[tuple[str, str], Fit]
    skipped: Mapping[str, str]
    failed: Mapping[str, str]
    notes: tuple[Note, ...]
    variances: pd.DataFrame | None = None
    kinships: pd.DataFrame | None = None
    kinship_overlap: pd.DataFrame | None = None
    partition: pd.DataFrame | None = None

    @property
    def traits(self) -> tuple[str, ...]:
        return tuple(self.models["trait"].unique())

    def plot_venn(self, trait: str, *, structure: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """The overlap of K with ``structure``, "Q" or "P"; by default Q when there is one."""
        from mmr2.plots import plot_venn

        return plot_venn(self, trait, structure=structure, ax=ax)

    def plot_kinship_venn(
        self, trait: str, *, structure: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """The overlap of several kinships and ``structure``: the first there is of "Q", "P", "none"."""
        from mmr2.plots import plot_kinship_venn

        return plot_kinship_venn(self, trait, structure=structure, ax=ax)

    def plot_partition(self, trait: str, *, structure: str = "none", ax: "Axes | None" = None) -> "Axes":
        """What each part of the genome explains, against its size."""
        from mmr2.plots import plot_partition

        return plot_partition(self, trait, structure=structure, ax=ax)

    def plot_statistics(self, trait: str, *, ax: "Axes | None" = None) -> "Axes":
        """Every R² statistic under every model."""
        from mmr2.plots import plot_statistics

        return plot_statistics(self, trait, ax=ax)

    def plot_intervals(self, trait: str, *, ax: "Axes | None" = None) -> "Axes":
        """Each R²LR and Venn region with its bootstrap interval."""
        from mmr2.plots import plot_intervals

        return plot_intervals(self, trait, ax=ax)

    def __repr__(self) -> str:
        models = ", ".join(self.models["model"].unique())
        return f"Comparison of {models} for {counted(len(self.traits), 'trait')}"

    def _repr_html_(self) -> str:
        models = self.models[["trait", "model", "n", "bic", "h2_reml", "h2", "r2_lr", "flag"]]
        failures = [f"{trait} failed: {reason}" for trait, reason in self.failed.items()]
        return notebook_html(
            repr(self), models, self.overlap, notes=[self.choice.tally(), *failures, *self.notes]
        )
