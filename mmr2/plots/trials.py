"""Figures of a field trial. Each is for ``trait``, or else the first."""

from typing import Any, Protocol

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy import special

from mmr2.errors import InputError
from mmr2.plots import style
from mmr2.wording import not_found

_NAMED_OUTLIERS, _NAMED_LINES, _GREY_LINES, _MOST_TICKS = 5, 5, 300, 30
_FEWEST_SHARED = 5
_POINTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markeredgewidth": 0}


class TrialLike(Protocol):
    @property
    def lines(self) -> pd.DataFrame: ...
    @property
    def terms(self) -> pd.DataFrame: ...
    @property
    def residuals(self) -> pd.DataFrame: ...


def rows_of(table: pd.DataFrame, trait: str | None) -> pd.DataFrame:
    rows = table[table["trait"] == (table["trait"].iloc[0] if trait is None else trait)]
    if rows.empty:
        raise not_found("trait", str(trait), table["trait"].unique(), "the trial")
    return rows


def _title(rows: pd.DataFrame) -> str:
    return style.shorten(rows["trait"].iloc[0])


def plot_terms(result: TrialLike, trait: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A bar for the R²LR that each term adds, from where the one before it ended."""
    rows, ax = rows_of(result.terms, trait), style.styled_axes(ax)
    colours = [style.ORANGE if kind == "fixed" else style.BLUE for kind in rows["kind"]]
    gains = rows["r2_lr_gain"]
    ax.barh(range(len(rows)), gains, 0.65, rows["r2_lr"] - gains, color=colours)
    for place, (end, gain) in enumerate(zip(rows["r2_lr"], gains, strict=True)):
        style.add_text(ax, end + 0.01, place, f"{gain:.3f}", va="center")
    names = [
        f"{style.shorten(term, 24)} ({kind})" for term, kind in zip(rows["term"], rows["kind"], strict=True)
    ]
    ax.set_yticks(range(len(rows)), names, parse_math=False)
    ax.set(xlim=(0, 1.12), xticks=np.linspace(0, 1, 6), ylim=(len(rows) - 0.5, -0.5))
    style.label_axes(ax, title=_title(rows), x="R²LR")
    return ax


def _scatter(ax: Axes, x: Any, rows: pd.DataFrame) -> None:
    x, y, far, many = (
        np.asarray(x),
        rows["studentised"].to_numpy(),
        rows["outlier"].to_numpy(),
        len(rows) > 500,
    )
    ax.plot(
        x[~far],
        y[~far],
        color=style.BLUE,
        markersize=2 if many else 3.5,
        alpha=0.6,
        rasterized=many,
        **_POINTS,
    )
    ax.plot(x[far], y[far], color=style.VERMILION, markersize=4, **_POINTS)


def plot_residuals(result: TrialLike, trait: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Studentised residuals against fitted values, with the furthest outlying plots named."""
    rows, ax = rows_of(result.residuals, trait), style.styled_axes(ax)
    ax.axhline(0, color=style.LIGHT_GREY, linewidth=0.6)
    _scatter(ax, rows["fitted"], rows)
    far = rows[rows["outlier"]].sort_values("studentised", key=abs, ascending=False)
    spans = [np.ptp(rows[name].dropna()) or 1 for name in ("fitted", "studentised")]
    middle, named = (rows["fitted"].min() + rows["fitted"].max()) / 2, [(np.inf, np.inf)]
    for name, x, y in far[["id", "fitted", "studentised"]].head(_NAMED_OUTLIERS).itertuples(index=False):
        if all(abs(x - a) > 0.35 * spans[0] or abs(y - b) > 0.05 * spans[1] for a, b in named):
            named.append((x, y))
            style.add_text(
                ax, x, y, f"  {style.shorten(name, 14)}  ", ha="right" if x > middle else "left", va="center"
            )
    style.label_axes(ax, title=_title(rows), x="Fitted value", y="Studentised residual")
    return ax


def plot_normality(result: TrialLike, trait: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Studentised residuals against normal quantiles."""
    rows, ax = rows_of(result.residuals, trait).dropna(subset="studentised"), style.styled_axes(ax)
    ax.axline((0, 0), slope=1, color=style.LIGHT_GREY, linewidth=0.6)
    _scatter(ax, special.ndtri((np.arange(len(rows)) + 0.5) / len(rows)), rows.sort_values("studentised"))
    style.label_axes(ax, title=_title(rows), x="Normal quantile", y="Studentised residual")
    return ax


def _cell_means(rows: pd.DataFrame) -> pd.DataFrame:
    """Lines by environments, from the lowest environment to the highest."""
    if rows["environment"].nunique() < 2:
        raise InputError("The trial has one environment. Name the column of environments with --environment.")
    means = rows.groupby(["id", "environment"])["adjusted"].mean().unstack()
    return means[means.mean().sort_values().index]


def _ticks(names: pd.Index, most: int = _MOST_TICKS) -> tuple[range, list[str]]:
    places = range(0, len(names), -(-len(names) // most))
    return places, [style.shorten(names[place], 18) for place in places]


def plot_environments(result: TrialLike, trait: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each line's mean in each environment. The lines with the highest BLUPs are named."""
    rows, ax = rows_of(result.residuals, trait), style.styled_axes(ax, (7.2, 3.8))
    means = _cell_means(rows)
    ranked = means.loc[rows_of(result.lines, trait).sort_values("blup", ascending=False)["id"]]
    places = np.arange(means.shape[1])
    grey = ranked.iloc[:: -(-len(ranked) // _GREY_LINES)].to_numpy()
    paths = [np.column_stack([places, values]) for values in grey]
    ax.add_collection(LineCollection(paths, colors=style.LIGHT_GREY, linewidths=0.4, alpha=0.6))
    ax.plot(np.tile(places, len(grey)), grey.ravel(), color=style.LIGHT_GREY, markersize=2, **_POINTS)
    best = ranked.head(_NAMED_LINES)
    handles = [
        ax.plot(places, values, color=colour, linewidth=1.1, marker="o", markersize=3)[0]
        for values, colour in zip(best.to_numpy(), style.PALETTE, strict=False)
    ]
    handles += ax.plot(places, means.mean(), color=style.INK, linewidth=1.2, linestyle="--")
    labels = [*(style.shorten(name, 16) for name in best.index), "mean of all"]
    style.add_legend(ax, handles, labels, title="Highest BLUPs", title_fontsize=style.SMALL)
    ax.set_xticks(*_ticks(means.columns), rotation=45, ha="right", rotation_mode="anchor", parse_math=False)
    style.label_axes(ax, title=_title(rows), y="Mean of the line")
    return ax


def _image(ax: Axes, values: Any, colours: str, limits: tuple[float | None, float | None]) -> None:
    shades = colormaps[colours].with_extremes(bad="#dddddd")
    image = ax.imshow(values, shades, vmin=limits[0], vmax=limits[1], aspect="auto", interpolation="nearest")
    bar = ax.figure.colorbar(image, ax=ax, fraction=0.06, pad=0.03)
    bar.ax.tick_params(labelsize=style.SMALL, width=0.6, length=2.5)


def plot_agreement(result: TrialLike, trait: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Correlations of the lines' means between environments; grey where they share too few lines."""
    rows, ax = rows_of(result.residuals, trait), style.styled_axes(ax, (5.2, 4.3))
    correlations = _cell_means(rows).corr(min_periods=_FEWEST_SHARED)
    _image(ax, correlations, "RdBu", (-1, 1))
    ax.set_xticks(*_ticks(correlations.columns, 20), rotation=90, parse_math=False)
    ax.set_yticks(*_ticks(correlations.columns, 20), parse_math=False)
    style.label_axes(ax, title=_title(rows))
    return ax


def _positions(labels: pd.Series) -> pd.Index:
    """In the order of the field: R2 comes before R10."""
    distinct = pd.Series(labels.unique())
    numbers = pd.to_numeric(distinct.str.extract(r"(-?[0-9]+(?:\.[0-9]+)?)\D*$")[0])
    return pd.Index(
        pd.DataFrame({"n": numbers, "length": distinct.str.len(), "text": distinct}).sort_values(
            ["n", "length", "text"]
        )["text"]
    )


def plot_field(
    plots: pd.DataFrame, row: str, column: str, value: str, *, title: str = "", ax: Axes | None = None
) -> Axes:
    """A map of one field, from its rows of the ``residuals`` table. A missing plot is grey."""
    ax, rows, columns = style.styled_axes(ax), _positions(plots[row]), _positions(plots[column])
    grid = plots.groupby([row, column])[value].mean().unstack().reindex(index=rows, columns=columns)
    if value == "studentised":
        _image(ax, grid, "RdBu", (-4, 4))
        far = plots[plots["outlier"]]
        ax.plot(
            columns.get_indexer(far[column]),
            rows.get_indexer(far[row]),
            "x",
            color=style.YELLOW,
            markersize=4,
        )
    else:
        _image(ax, grid, "viridis", (None, None))
    ax.set_xticks(*_ticks(columns, 6), parse_math=False)
    ax.set_yticks(*_ticks(rows, 6), parse_math=False)
    ax.set_ylim(-0.5, len(rows) - 0.5)
    style.label_axes(ax, title=style.shorten(title, 24), x=style.shorten(column), y=style.shorten(row))
    return ax
