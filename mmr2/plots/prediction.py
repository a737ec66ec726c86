"""Figures of cross-validation."""

from typing import Protocol

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mmr2.errors import InputError
from mmr2.plots import style
from mmr2.wording import not_found


class PredictionLike(Protocol):
    @property
    def ability(self) -> pd.DataFrame: ...

    @property
    def predictions(self) -> pd.DataFrame: ...


def _validated(result: PredictionLike, trait: str) -> pd.DataFrame:
    rows = result.ability[result.ability["trait"] == trait]
    if rows.empty:
        raise not_found("trait", trait, result.ability["trait"].unique(), "the prediction")
    if not rows["n_held_out"].any():
        raise InputError(f"{trait!r} was not cross-validated. Give --folds.")
    return rows


def plot_ability(result: PredictionLike, trait: str, *, ax: Axes | None = None) -> Axes:
    """Each model's predictive ability with its 95% interval, over a bar for that of structure alone."""
    rows, ax = _validated(result, trait), style.styled_axes(ax)
    ax.axvline(0, color=style.LIGHT_GREY, linewidth=0.6)
    for place, row in enumerate(rows.itertuples()):
        colour = style.model_colour(row.model)
        if row.structure:
            ax.barh(place, row.structure_ability, 0.5, color=style.SHARED_COLOUR, alpha=0.6, linewidth=0)
        ax.plot([row.ability_lower, row.ability_upper], [place, place], color=colour, linewidth=1.2)
        ax.plot(row.ability, place, style.MODEL_MARKERS[row.model], color=colour, markersize=5)
    labels = [f"{row.model}\nR²LR {row.r2_lr:.2f}" for row in rows.itertuples()]
    ax.set_yticks(range(len(rows)), labels)
    keyed = any(rows["structure"])
    lowest = rows[["ability", "ability_lower"]].fillna(0).min(axis=None)
    ax.set(xlim=(min(0, lowest) - 0.03, 1), ylim=(len(rows) - 0.5 + 0.6 * keyed, -0.5))
    if keyed:
        bar = Patch(color=style.SHARED_COLOUR, alpha=0.6, linewidth=0)
        style.add_legend(ax, [bar], ["structure alone"], loc="lower right")
    style.label_axes(ax, title=style.shorten(trait), x="Predictive ability")
    return ax


def plot_predictions(result: PredictionLike, trait: str, *, model: str = "K", ax: Axes | None = None) -> Axes:
    """The records against their predictions out of fold, with the line on which they would be equal."""
    if model not in (models := list(_validated(result, trait)["model"])):
        raise not_found("model", model, models, "the prediction")
    table, ax = result.predictions, style.styled_axes(ax)
    rows = table[(table["trait"] == trait) & (table["model"] == model)].dropna(subset="predicted_out_of_fold")
    x, many = rows["predicted_out_of_fold"], len(rows) > 1000
    colour, size = style.model_colour(model), 4 if many else 10
    ax.scatter(x, rows["observed"], size, colour, alpha=0.6, linewidths=0, rasterized=many)
    ax.axline((x.mean(), x.mean()), slope=1, color=style.GREY, linewidth=0.8)
    style.add_legend(ax, [Line2D([], [], color=style.GREY, linewidth=0.8)], ["equal"], loc="lower right")
    style.label_axes(
        ax, title=f"{style.shorten(trait, 26)}, {model}", x="Predicted out of fold", y="Observed"
    )
    return ax
