"""The choice of model: overlaid QQ plots, and bootstrap intervals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mmr2.errors import InputError
from mmr2.models.model import MODELS, Model
from mmr2.plots import style
from mmr2.plots.genome import minus_log10
from mmr2.plots.models import trait_title
from mmr2.plots.scans import P_LABEL
from mmr2.plots.style import add_legend, label_axes, model_colour, shorten, styled_axes
from mmr2.plots.subjects import ChoiceLike, ComparisonLike
from mmr2.wording import not_found

# Colour alone does not tell six lines apart in print.
DASHES = {"none": ":", "Q": "--", "P": "-."}


def plot_model_qq(choice: ChoiceLike, trait: str, *, ax: Axes | None = None, title: str = "") -> Axes:
    """Draw the QQ curve of each model, with its λGC in the legend. The recommended one is thicker."""
    if not choice.calibrations:
        raise InputError("There are no p-values to draw. Set inflation_markers, in a study with genotypes.")
    if trait not in choice.calibrations:
        raise not_found("trait", trait, choice.calibrations, "the comparison")
    ax = styled_axes(ax)
    handles, labels, best = [], [], choice.recommended[trait]
    for model in choice.table["model"].unique():
        found = choice.calibrations[trait][model]
        handles += ax.plot(
            minus_log10(found.ranks / (found.markers + 1)),
            minus_log10(found.p_values),
            color=model_colour(model),
            linestyle=DASHES.get(model, "-"),
            linewidth=2 if model == best else 1,
        )
        labels.append(f"{model} {found.inflation:.2f}")
    end = np.log10(1 + max(found.markers for found in choice.calibrations[trait].values()))
    ax.plot([0, end], [0, end], color=style.INK, linewidth=0.6, zorder=1)
    ax.set(xlim=(0, None), ylim=(0, None))
    add_legend(ax, handles, labels, loc="upper left", labelspacing=0.15, handlelength=1.6)
    label_axes(ax, title=shorten(title or trait, 22), x=f"Expected {P_LABEL}", y=f"Observed {P_LABEL}")
    return ax


def plot_intervals(comparison: ComparisonLike, trait: str, *, ax: Axes | None = None) -> Axes:
    """Draw each R²LR and Venn region with its 95% interval, and a tick at what chance alone would give."""
    if comparison.intervals is None:
        raise InputError("There are no intervals to draw. Set bootstrap to a number of replicates.")
    if trait not in comparison.traits:
        raise not_found("trait", trait, comparison.traits, "the comparison")
    rows = model_intervals(comparison.intervals, trait).query("quantity != 'difference'")
    ax = styled_axes(ax, style.STRIP)
    places, colours = -np.arange(len(rows)), [model_colour(model) for model in rows["model"]]
    ax.axvline(0, color=style.LIGHT_GREY, linewidth=0.6, zorder=0)
    ax.hlines(places, rows["lower"], rows["upper"], colors=colours, linewidth=1.5)
    ax.scatter(rows["estimate"], places, s=20, c=colours, zorder=3)
    chance = ax.plot(rows["chance"], places, "|", color=style.INK, ms=6, zorder=4)
    ax.set_yticks(places, [quantity_label(row.quantity, row.model) for row in rows.itertuples()])
    add_legend(ax, chance, ["By chance"], loc="lower right", bbox_to_anchor=(1, 1))
    label_axes(ax, title=trait_title(comparison, trait, 40), x="R²LR, with its 95% interval")
    return ax


def model_intervals(table: pd.DataFrame, trait: str) -> pd.DataFrame:
    """The rows on the five models. Those on several kinships come after them, and a total repeats an R²LR."""
    rows = table[table["trait"] == trait]
    named = rows["model"].isin([model.name for model in MODELS]) & ~rows.duplicated(
        ["quantity", "model", "minus"]
    )
    return rows[named & (rows["quantity"] != "total")]


def quantity_label(quantity: str, model: str, minus: str = "") -> str:
    """For example "Shared by Q and K"."""
    structure, kinship = (part.name for part in (Model.named(model).structure, Model.named(model).kinship))
    labels = {
        "structure_only": f"{structure} only, not {kinship}",
        "shared": f"Shared by {structure} and {kinship}",
        "kinship_only": f"{kinship} only, not {structure}",
        "difference": f"{model} minus {minus}",
    }
    return labels.get(quantity, model)
