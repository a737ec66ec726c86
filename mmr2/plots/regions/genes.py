"""Genes as bars in lanes, with as many names as fit."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mmr2.plots import style
from mmr2.plots.style import add_text, shorten

LANES, FONT_SIZE = 4, 6
_INCHES_PER_CHARACTER = 0.056
_MOST_CONSIDERED = 300


def draw_genes(ax: Axes, genes: pd.DataFrame, per_base_pair: float, focus: float, inches: float) -> None:
    """Genes nearest ``focus`` are named first. Those without room for a name share the lowest lane."""
    low, high = ax.get_xlim()
    left, right = (
        np.clip(genes[name].to_numpy(float) * per_base_pair, low, high) for name in ("start", "end")
    )
    distance = np.maximum(np.maximum(left - focus, focus - right), 0)
    per_inch, order = (high - low) / inches, np.argsort(distance, kind="stable")
    lanes, taken = np.full(len(genes), LANES - 0.3), [list[tuple[float, float]]() for _ in range(LANES)]
    labels = genes["name"].astype(object).fillna(genes["gene"]).to_numpy(object)
    strands = genes["strand"].astype(object).fillna("").to_numpy(object)
    for gene in order[:_MOST_CONSIDERED]:
        text = {"+": "{}→", "-": "←{}"}.get(strands[gene], "{}").format(shorten(labels[gene], 20))
        half = (len(text) + 1) * _INCHES_PER_CHARACTER * per_inch / 2
        centre = min(max((left[gene] + right[gene]) / 2, low + half), high - half)
        first, last = min(left[gene], centre - half), max(right[gene], centre + half)
        free = (lane for lane in range(LANES) if all(last < a or b < first for a, b in taken[lane]))
        if (lane := next(free, None)) is not None:
            lanes[gene] = lane
            taken[lane].append((first, last))
            add_text(
                ax, centre, lane - 0.12, text, fontsize=FONT_SIZE, style="italic", ha="center", va="bottom"
            )
    colours = np.where(lanes % 1, style.GREY, style.BLUE).astype(object)
    colours[order[:1]] = style.VERMILION
    ax.hlines(lanes, left, np.maximum(right, left + per_inch / 100), colors=list(colours), linewidth=2.5)
    if genes.empty:
        add_text(ax, 0.5, 0.5, "No gene here", transform=ax.transAxes, ha="center", color=style.GREY)
    ax.set(ylim=(LANES, -1), yticks=[])
    ax.spines["left"].set_visible(False)
