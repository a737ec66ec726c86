"""The result of a prediction."""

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
class Prediction:
    """Made by ``predict``. docs/prediction.md describes the columns.

    Attributes
    ----------
    study : Study
        With everyone in the kinships.
    predictions : DataFrame
        trait, model, id, observed, gebv, pev, reliability, predicted, fold, predicted_out_of_fold.
    ability : DataFrame
        One row per trait and model: R²LR, and the predictive ability, slope and bias with 95% limits.
    variances : DataFrame
        trait, model, structure, kinships, method, term, variance, se, share: by REML, from all the records.
    fold_fits : DataFrame
        trait, model, fold, n_train, n, var_genetic, var_residual, h2, pcs, ability.
    marker_effects : mapping of (trait, model) to DataFrame
        Weights for ``scores.compute_scores``. Empty unless gebv is linear in the dosages.
    folds : int or str
        The number of random folds, or the name of the column or table that gave them.
    skipped, failed : mapping
        Models without their inputs, and traits that could not be fitted, each with the reason.
    notes : tuple of Note
        Those of the study, and what was done to particular traits.
    """

    study: Study
    predictions: pd.DataFrame
    ability: pd.DataFrame
    variances: pd.DataFrame
    fold_fits: pd.DataFrame
    marker_effects: Mapping[tuple[str, str], pd.DataFrame]
    folds: int | str
    skipped: Mapping[str, str]
    failed: Mapping[str, str]
    notes: tuple[Note, ...]

    @property
    def traits(self) -> tuple[str, ...]:
        return tuple(self.ability["trait"].unique())

    def plot_ability(self, trait: str, *, ax: "Axes | None" = None) -> "Axes":
        """Each model's predictive ability with its 95% interval, and the part that is structure alone."""
        from mmr2.plots import plot_ability

        return plot_ability(self, trait, ax=ax)

    def plot_predictions(self, trait: str, *, model: str = "K", ax: "Axes | None" = None) -> "Axes":
        """The records against their predictions out of fold."""
        from mmr2.plots import plot_predictions

        return plot_predictions(self, trait, model=model, ax=ax)

    def __repr__(self) -> str:
        models = ", ".join(self.ability["model"].unique())
        whom = counted(len(self.study.individuals), "individual")
        return f"Prediction of {whom} under {models} for {counted(len(self.traits), 'trait')}"

    def _repr_html_(self) -> str:
        shown = self.ability[["trait", "model", "n", "r2_lr", "ability", "ability_se", "slope", "bias"]]
        failures = [f"{trait} failed: {reason}" for trait, reason in self.failed.items()]
        return notebook_html(repr(self), shown, notes=[*failures, *self.notes])
