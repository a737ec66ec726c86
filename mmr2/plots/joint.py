"""Traits fitted together: their correlations, and a marker's effect on each."""

from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from mmr2.plots import style
from mmr2.plots.style import add_text, label_axes, shorten, styled_axes
from mmr2.wording import not_found

_COLOURS = LinearSegmentedColormap.from_list("signed", [style.ORANGE, "white", style.SKY])
_Z_95 = 1.96


class CorrelationsLike(Protocol):
    @property
    def traits(self) -> tuple[str, ...]: ...
    @property
    def correlations(self) -> pd.DataFrame: ...
    @property
    def covariances(self) -> pd.DataFrame: ...


def correlations_size(count: int) -> tuple[float, float]:
    return 2.7 + 0.4 * count, 2.1 + 0.3 * count


def plot_correlations(comparison: CorrelationsLike, model: str, *, ax: Axes | None = None) -> Axes:
    """Draw genetic correlations above the diagonal, residual ones below it, and h² on it."""
    pairs, own = (
        table[table["model"] == model] for table in (comparison.correlations, comparison.covariances)
    )
    if pairs.empty:
        raise not_found("model", model, comparison.correlations["model"].unique(), "the correlations")
    count = len(comparison.traits)
    values, above = np.diag(own["h2"][own["trait_1"] == own["trait_2"]]), np.triu_indices(count, 1)
    values[above], values.T[above] = pairs["genetic"], pairs["residual"]
    ax, edges = styled_axes(ax, correlations_size(count)), np.arange(count + 1) - 0.5
    shaded = np.where(np.eye(count), np.nan, values)
    ax.pcolormesh(edges, edges, shaded, cmap=_COLOURS, vmin=-1, vmax=1, edgecolors="white", linewidth=1)
    for (row, column), value in np.ndenumerate(values):
        text = "NA" if np.isnan(value) else f"{value:z.2f}".replace("-", "−")
        add_text(
            ax, column, row, text, ha="center", va="center", fontweight="bold" if row == column else "normal"
        )
    names = _labels(comparison.traits)
    ax.set_xticks(range(count), names, rotation=35, ha="right", rotation_mode="anchor", parse_math=False)
    ax.set_yticks(range(count), names, parse_math=False)
    ax.invert_yaxis()
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    label_axes(ax, title=f"Correlations under {model}", x="Genetic above, residual below, h² in bold")
    return ax


def plot_effects(marker: pd.Series, traits: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw a marker's effect on each trait, with its 95% interval.

    ``marker`` is a row of a joint scan's table, and ``traits`` has ``trait`` and ``common_scale``.
    """
    ax, names, scale = styled_axes(ax), list(traits["trait"]), traits["common_scale"].to_numpy()
    one_unit = np.ptp(scale) == 0
    beta, se = (
        marker[[f"{kind}_{name}" for name in names]].to_numpy(float) / (1 if one_unit else scale)
        for kind in ("beta", "se")
    )
    ax.axvline(0, color=style.GREY, linewidth=0.7)
    ax.errorbar(beta, range(len(names)), xerr=_Z_95 * se, fmt="o", color=style.BLUE, ms=4, linewidth=1)
    ax.set_yticks(range(len(names)), _labels(tuple(names)), parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    label_axes(ax, title=shorten(marker["marker"], 24), x="Effect" if one_unit else "Effect, in SDs")
    return ax


def _labels(traits: tuple[str, ...]) -> list[str]:
    """The environments alone, where all the traits are those of one column."""
    columns, _, levels = zip(*(name.partition("@") for name in traits), strict=True)
    return [shorten(name, 20) for name in (levels if len(set(columns)) == 1 and all(levels) else traits)]
