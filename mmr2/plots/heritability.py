"""Figures of case-control heritability."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mmr2.errors import InputError
from mmr2.plots import style
from mmr2.plots.subjects import HeritabilityLike

METHODS = {
    "gcr": "GCR",
    "gcr2": "GCR, second order",
    "lmm": "Mixed model",
    "lmm_corrected": "Mixed model, corrected",
}
_POINTS: dict[str, Any] = {"fmt": "o", "markersize": 4, "elinewidth": 1}


def plot_heritability(result: HeritabilityLike, trait: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each method's estimate and 95% interval, for ``trait`` or else the first."""
    rows, ax = result.estimates(trait), style.styled_axes(ax)
    values = rows[["h2", "lower", "upper"]].to_numpy(float)
    low, high = min(0, np.nanmin(values)), max(1, np.nanmax(values))
    edges = low - 0.04 * (high - low), high + 0.04 * (high - low)
    for bound in (0, 1):
        ax.axvline(bound, color=style.LIGHT_GREY, linewidth=0.6)
    for place, row in enumerate(rows.itertuples()):
        colour = style.BLUE if row.Index.startswith("gcr") else style.VERMILION
        if np.isnan(row.h2):
            style.add_text(ax, 0.5, place, "no solution", ha="center", va="center")
            continue
        if not np.isnan(row.se):
            # A limit without a solution runs off the panel.
            limits = np.where(np.isnan([row.lower, row.upper]), edges, [row.lower, row.upper])
            ax.plot(limits, [place, place], color=colour, linewidth=1.2)
        ax.plot(row.h2, place, "o", color=colour, markersize=5)
    ax.set_yticks(range(len(rows)), [METHODS[method].replace(", ", ",\n") for method in rows.index])
    ax.set(xlim=edges, ylim=(len(rows) - 0.5, -0.5))
    style.label_axes(ax, title=style.shorten(rows["trait"].iloc[0]), x="Heritability of liability")
    return ax


def plot_similarity(result: HeritabilityLike, trait: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Similarity in status against genetic relationship, in groups of pairs, with the GCR line."""
    rows = result.estimates(trait)
    if "gcr" not in rows.index:
        raise InputError("A published estimate has no pairs of individuals to plot.")
    name, slope = rows.loc["gcr", ["trait", "h2"]]
    pairs, ax = result.pairs[result.pairs["trait"] == name], style.styled_axes(ax)
    ax.axhline(0, color=style.LIGHT_GREY, linewidth=0.6)
    ends = pairs["relationship"].iloc[[0, -1]]
    line = ax.plot(ends, slope * ends, color=style.BLUE, linewidth=1.2)
    ax.errorbar(pairs["relationship"], pairs["similarity"], 1.96 * pairs["se"], color=style.INK, **_POINTS)
    style.add_legend(ax, line, [f"GCR: slope {slope:.3f}"], loc="upper left")
    style.label_axes(ax, title=style.shorten(name), x="Genetic relationship", y="Similarity in liability")
    return ax
