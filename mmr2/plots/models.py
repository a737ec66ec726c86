"""Models compared: the statistics of one trait, and the overlap across traits."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mmr2.errors import InputError
from mmr2.plots import style
from mmr2.plots.style import add_legend, add_text, label_axes, model_colour, shorten, styled_axes
from mmr2.plots.subjects import ComparisonLike
from mmr2.study.transform import UNTRANSFORMED, labelled
from mmr2.wording import not_found

STATISTIC_LABELS = {
    "r2_lr": "R²LR",
    "r2_w": "R²W",
    "rc_marginal": "Rc marg.",
    "rc_conditional": "Rc cond.",
    "p_rand": "Prand",
    "r2_xu": "r² (Xu)",
    "r2_2": "R²₂",
    "rho2": "ρ²",
}
BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
LABEL_CLEARANCE = (0.3, 0.05)
"""The room that a point's name needs, as shares of the width and height."""


def model_rows(comparison: ComparisonLike, trait: str) -> pd.DataFrame:
    """What annotates a trait's figures. A result may lack it, as one read from an older folder does."""
    models = getattr(comparison, "models", pd.DataFrame(columns=["trait"]))
    return models[models["trait"] == trait].reindex(columns=["trait", "model", "h2", "h2_reml", "transform"])


def trait_title(comparison: ComparisonLike, trait: str, width: int | None = None) -> str:
    """The trait's name with its transform. Only the name is cut to fit ``width``."""
    transform = next(iter(model_rows(comparison, trait)["transform"].dropna()), UNTRANSFORMED)
    name = trait if width is None else shorten(trait, max(12, width - len(labelled("", transform))))
    return labelled(name, transform)


def plot_statistics(comparison: ComparisonLike, trait: str, *, ax: Axes | None = None) -> Axes:
    """Draw every statistic of one trait, with a point for each model."""
    rows = comparison.models[comparison.models["trait"] == trait]
    if rows.empty:
        raise not_found("trait", trait, comparison.models["trait"].unique(), "the comparison")
    ax = styled_axes(ax, style.STRIP)
    places, width = np.arange(len(STATISTIC_LABELS)), 0.8 / len(rows)
    values = rows[list(STATISTIC_LABELS)].to_numpy(float)
    handles = []
    for index, (model, heights) in enumerate(zip(rows["model"], values, strict=True)):
        x, colour = places + (index + 0.5) * width - 0.4, model_colour(model)
        ax.vlines(x, 0, heights, color=colour, linewidth=1.2)
        handles += ax.plot(
            x, heights, style.MODEL_MARKERS.get(model, "o"), color=colour, ms=4.5, clip_on=False
        )
    ax.set_xticks(places, list(STATISTIC_LABELS.values()))
    ax.set_ylim(min(0, 1.05 * np.nanmin(values)), 1)
    ax.grid(axis="y", color="#e8e8e8", linewidth=0.5)
    ax.set_axisbelow(True)
    label_axes(ax, title=trait_title(comparison, trait, 60), y="Value")
    add_legend(ax, handles, list(rows["model"]))
    return ax


def plot_overview(
    comparison: ComparisonLike, *, structure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each trait's R²LR under structure (Q if there is one, else P) against that under kinship."""
    points = overview_points(comparison, structure)
    structure = points["structure"].iloc[0]
    ax = styled_axes(ax, (4.8, 4.4))
    top = min(1.02, 1.15 * max(points["x"].max(), points["y"].max(), 0.05))
    ax.plot([0, top], [0, top], color=style.LIGHT_GREY, linewidth=0.8, linestyle="--", zorder=1)
    ax.plot(points["x"], points["y"], "o", color=style.BLUE, ms=4.5, mec="white", mew=0.4, clip_on=False)
    _name_lone_points(ax, points, top)
    ax.set(xlim=(-0.03 * top, top), ylim=(-0.03 * top, top))
    label_axes(ax, x=f"R²LR of structure ({structure})", y="R²LR of kinship (K)")
    return ax


def overview_points(comparison: ComparisonLike, structure: str | None = None) -> pd.DataFrame:
    """The overlap rows of one structure term, with its R²LR as ``x`` and kinship's as ``y``."""
    overlap = comparison.overlap
    rows = overlap[
        overlap["structure"] == (structure or ("Q" if (overlap["structure"] == "Q").any() else "P"))
    ]
    if rows.empty:
        raise InputError(f"There is no overlap to draw: that needs kinship, and {structure or 'Q or P'}.")
    return rows.assign(x=rows["structure_only"] + rows["shared"], y=rows["kinship_only"] + rows["shared"])


def _name_lone_points(ax: Axes, points: pd.DataFrame, top: float) -> None:
    """Name a point only where the name would cover no other point or name."""
    places = points[["x", "y"]].to_numpy() / top
    taken = places
    width, height = LABEL_CLEARANCE
    for trait, place in zip(points["trait"], places, strict=True):
        for side in (1, -1):
            along, across = side * (taken[:, 0] - place[0]), np.abs(taken[:, 1] - place[1])
            in_the_way = (along >= 0) & (along < width) & (across < height)
            if in_the_way.sum() == 1 and 0 < place[0] + side * width < 1:
                x, align = (place[0] + side * 0.02) * top, "left" if side > 0 else "right"
                add_text(
                    ax, x, place[1] * top, shorten(trait, 18), ha=align, va="center", bbox=BACKING, zorder=1.5
                )
                taken = np.vstack([taken, place + np.outer([0.5, 1], [side * width, 0])])
                break
