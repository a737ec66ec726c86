"""LD among a region's markers, as a triangle beneath them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap

from mmr2.arrays import Floats, Mask
from mmr2.plots import style

LD_STEPS = (0, 0.2, 0.4, 0.6, 0.8, 1)
LD_COLOURS = ListedColormap(["#c9d3dd", style.SKY, style.GREEN, style.ORANGE, style.VERMILION])
LD_NORM = BoundaryNorm(LD_STEPS, LD_COLOURS.N, clip=True)
_LINKS = 0.22
"""The height of the lines from the map to the triangle, whose own is 1."""


def draw_triangle(ax: Axes, places: Floats, is_lead: Mask, ld: pd.DataFrame) -> None:
    """Markers are evenly spaced, each with a line up to its place, a share of the axis above."""
    count = len(places)
    first, second = (ld[name].to_numpy(float) for name in ("first", "second"))
    centres = np.column_stack([(first + second + 1) / (2 * count), (first - second) / count])
    diamond = np.array([(-0.5, 0), (0, 1), (0.5, 0), (0, -1)]) / count
    cells = PolyCollection(list(centres[:, None] + diamond), array=ld["r2"], cmap=LD_COLOURS, norm=LD_NORM)
    cells.set(edgecolor="white", linewidth=0.2)
    links = [[(place, _LINKS), ((index + 0.5) / count, 0)] for index, place in enumerate(places)]
    ax.add_collection(cells)
    ax.add_collection(
        LineCollection(
            links,
            colors=list(np.where(is_lead, style.INK, style.LIGHT_GREY)),
            linewidths=list(0.4 + is_lead / 2),
        )
    )
    ax.set(xlim=(0, 1), ylim=(-1, _LINKS))
    ax.set_axis_off()
