"""What a score can do for risk prediction, under the liability-threshold model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from mmr2.plots import style
from mmr2.plots.subjects import RiskLike


def plot_roc(model: RiskLike, *, ax: Axes | None = None) -> Axes:
    """The exact ROC curve and its binormal approximation."""
    ax, roc = _unit_square(ax), model.roc()
    lines = ax.plot(1 - roc["specificity"], roc["sensitivity"], color=style.BLUE)
    lines += ax.plot(1 - roc["specificity_binormal"], roc["sensitivity_binormal"], "--", color=style.ORANGE)
    labels = [f"Exact, AUC {model.auc:.3f}", f"Binormal, AUC {model.auc_binormal:.3f}"]
    style.add_legend(ax, lines, labels, loc="lower right")
    style.label_axes(ax, x="1 − specificity", y="Sensitivity")
    return ax


def plot_cases_in_top(model: RiskLike, *, ax: Axes | None = None) -> Axes:
    """The share of all cases that lie in the top fraction of scores."""
    ax, roc = _unit_square(ax), model.roc()
    lines = ax.plot(roc["top_fraction"], roc["sensitivity"], color=style.BLUE)
    style.add_legend(ax, lines, [f"Area {model.top_area:.3f}"], loc="lower right")
    style.label_axes(ax, x="Top fraction of the population", y="Share of cases")
    return ax


def plot_risk_density(model: RiskLike, *, ax: Axes | None = None) -> Axes:
    """The density of predicted risk in the population, in cases and in controls."""
    ax, roc = style.styled_axes(ax), model.roc()
    highest = min(float(np.interp(0.005, roc["sensitivity"], roc["risk"])), 0.999)
    lowest = min(float(np.interp(0.999, 1 - roc["specificity"], roc["risk"])), 0.9 * highest)
    lowest = lowest if lowest > highest / 4 else 0.0
    density = model.density(np.linspace(lowest, highest, 801)[1:])
    colours = {"population": style.GREY, "cases": style.VERMILION, "controls": style.BLUE}
    lines = [ax.plot(density["risk"], density[name], color=colour)[0] for name, colour in colours.items()]
    # Dotted and on top, since for a rare disease the population lies on the controls.
    lines[0].set(linestyle=":", color=style.INK, zorder=3)
    # A strong score piles controls up against zero, which would flatten the curve of the cases.
    ceiling = min(density[list(colours)].max(axis=None), 5 * density["cases"].quantile(0.9))
    ax.set(xlim=(lowest, highest), ylim=(0, 1.05 * ceiling))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.add_legend(ax, lines, [name.capitalize() for name in colours], loc="best")
    style.label_axes(ax, x="Predicted risk", y="Density")
    return ax


def plot_risk_percentiles(model: RiskLike, *, ax: Axes | None = None) -> Axes:
    """Risk against the percentile of the score."""
    ax, table = style.styled_axes(ax), model.percentiles(np.linspace(0.1, 99.9, 999))
    ax.plot(table["percentile"], table["risk"], color=style.BLUE)
    mean = ax.axhline(model.prevalence, color=style.GREY, linewidth=0.6, linestyle="--")
    ax.set(xlim=(0, 101), ylim=(0, None))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.add_legend(ax, [mean], ["Prevalence"], loc="best")
    style.label_axes(ax, x="Percentile of the score", y="Risk")
    return ax


def _unit_square(ax: Axes | None) -> Axes:
    ax = style.styled_axes(ax)
    ax.plot([0, 1], [0, 1], color=style.LIGHT_GREY, linewidth=0.6)
    ax.set(xlim=(-0.01, 1), ylim=(0, 1.01))
    return ax
