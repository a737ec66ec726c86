"""Curves behind the choice of a count: ancestry groups and principal components."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mmr2.errors import InputError
from mmr2.plots import style
from mmr2.plots.models import trait_title
from mmr2.plots.style import add_legend, label_axes, model_colour, shorten, styled_axes
from mmr2.plots.subjects import AncestryLike, ComparisonLike, ComponentsLike
from mmr2.wording import check_choice, not_found

CRITERIA = {"r2_lr": "R²LR", "bic": "BIC (lower is better)"}


def plot_cross_validation(ancestry: AncestryLike, *, ax: Axes | None = None) -> Axes:
    """Draw the cross-validation error against the number of groups, with a ring around the choice."""
    errors = ancestry.cross_validation
    if errors is None:
        raise InputError('There is no cross-validation to draw: that needs groups="auto".')
    ax = _counting_axes(ax)
    ax.plot(errors["groups"], errors["error"], "o-", color=style.BLUE, ms=4, linewidth=1.2)
    add_legend(ax, [_ring(ax, errors, "groups", "error")], ["chosen"])
    label_axes(ax, x="Ancestry groups", y="Cross-validation error")
    return ax


def plot_pc_choice(
    comparison: ComparisonLike, trait: str, *, statistic: str = "bic", ax: Axes | None = None
) -> Axes:
    """Draw ``statistic``, "bic" or "r2_lr", against the number of components; the choice has a ring."""
    check_choice("statistic", statistic, CRITERIA)
    if comparison.pc_choice is None:
        raise InputError('There is no choice of components to draw: that needs pcs="auto".')
    rows = comparison.pc_choice[comparison.pc_choice["trait"] == trait]
    if rows.empty:
        raise not_found("trait", trait, comparison.traits, "the comparison")
    return draw_pc_choice(rows, statistic, trait_title(comparison, trait), ax=ax)


def draw_pc_choice(rows: pd.DataFrame, statistic: str, title: str, *, ax: Axes | None = None) -> Axes:
    """``plot_pc_choice`` from one trait's rows of the table."""
    ax = _counting_axes(ax)
    lines = {}
    for model, curve in rows.groupby("model", sort=False):
        look = {"color": model_colour(model), "marker": style.MODEL_MARKERS[model]}
        [lines[model]] = ax.plot(curve["pcs"], curve[statistic], ms=4, linewidth=1.2, **look)  # type: ignore[arg-type]
    add_legend(ax, [*lines.values(), _ring(ax, rows, "pcs", statistic)], [*lines, "chosen"])
    label_axes(ax, title=shorten(title), x="Principal components", y=CRITERIA[statistic])
    return ax


def plot_scree(components: ComponentsLike, *, ax: Axes | None = None) -> Axes:
    """Draw each component's share of the marker variance; those that are not in P are grey."""
    ax = _counting_axes(ax)
    numbers = range(1, len(components.variance) + 1)
    colours = [style.BLUE if number <= components.p.shape[1] else style.LIGHT_GREY for number in numbers]
    ax.bar(numbers, components.variance["share"], color=colours)
    ax.set_xlim(0.4, len(numbers) + 0.6)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    label_axes(ax, x="Principal component", y="Share of marker variance")
    return ax


def _counting_axes(ax: Axes | None) -> Axes:
    ax = styled_axes(ax)
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.margins(0.07)
    return ax


def _ring(ax: Axes, table: pd.DataFrame, x: str, y: str) -> Line2D:
    chosen = table[table["chosen"]]
    return ax.plot(chosen[x], chosen[y], "o", ms=10, mfc="none", mec=style.INK, mew=1)[0]
