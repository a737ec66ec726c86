"""A marker's effect at each level of an environment, or along a covariate."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mmr2.plots import style
from mmr2.plots.style import label_axes, shorten, styled_axes

_Z = 1.959964
_MOST_LABELS, _UPRIGHT_CHARACTERS = 25, 32


class InteractionLike(Protocol):
    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def options(self) -> Any: ...
    @property
    def values(self) -> Mapping[str, float] | None: ...

    def effects(self, marker: str) -> pd.DataFrame: ...


def plot_effects(scan: InteractionLike, marker: str, *, ax: Axes | None = None) -> Axes:
    """Draw the effect of an allele at each level with its 95% interval, and its main effect as dashes."""
    ax, effects = styled_axes(ax), scan.effects(marker)
    row = scan.table[scan.table["marker"] == marker].sort_values("p_value").iloc[0]
    x = np.arange(len(effects)) if scan.values is None else np.array(list(scan.values.values()))
    ax.axhline(0, color=style.LIGHT_GREY, linewidth=0.7)
    ax.axhline(row["beta_main"], color=style.INK, linewidth=0.7, linestyle="--")
    shape = "o" if scan.values is None else "o-"
    ax.errorbar(x, effects["beta"], _Z * effects["se"], fmt=shape, color=style.BLUE, ms=4, linewidth=1)
    if scan.values is None:
        step = -(-len(x) // _MOST_LABELS)
        names = [shorten(level, 14) for level in effects["level"]][::step]
        crowded = len(names) * max(map(len, names)) > _UPRIGHT_CHARACTERS
        ax.set_xticks(x[::step], names, parse_math=False, rotation=90 * crowded)
        ax.set_xlim(-0.6, len(x) - 0.4)
    allele = "" if pd.isna(row["effect_allele"]) else f" of {shorten(row['effect_allele'], 10)}"
    title = f"{shorten(marker, 20)}\np = {row['p_value']:.2g}"
    label_axes(ax, title=title, x=shorten(scan.options.interaction), y=f"Effect{allele}")
    return ax
