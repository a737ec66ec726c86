"""LD against distance."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from mmr2.plots import style
from mmr2.plots.regions.subjects import distance_label
from mmr2.plots.style import add_legend, label_axes, styled_axes


def plot_ld_decay(decay: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw mean r² by distance from ``Regions.ld_decay`` or ld_decay.tsv, and how far LD reaches."""
    ax, first = styled_axes(ax), decay.iloc[0]
    ax.plot(decay["distance"], decay["r2"], "o", color=style.BLUE, ms=3.5, mew=0)
    ax.plot(decay["distance"], decay["r2_fitted"], color=style.BLUE, linewidth=1)
    lines = [
        ax.axvline(first["reach"], ymax=0.72, color=style.VERMILION, linewidth=0.9),
        ax.axhline(first["r2_level"], color=style.INK, linewidth=0.7, linestyle="--"),
        ax.axhline(first["r2_unlinked"], color=style.GREY, linewidth=0.7, linestyle=":"),
    ]
    ax.set(xscale="log", ylim=(0, 1.4 * max(decay["r2"].max(), first["r2_level"])))
    ax.xaxis.set_major_locator(LogLocator(numticks=5))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda distance, _: distance_label(distance, first["unit"])))
    ax.xaxis.set_minor_formatter(NullFormatter())
    above = f"{first['r2_level'] - first['r2_unlinked']:.2g} above unlinked"
    labels = [f"Reach: {distance_label(first['reach'], first['unit'])}", above, "Unlinked markers"]
    add_legend(ax, lines, labels, loc="upper right")
    label_axes(ax, title="Decay of LD", x="Distance between markers", y="Mean r²")
    return ax
