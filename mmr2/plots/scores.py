"""R² of polygenic scores and their differences, after Figures 1-5 of Momin et al. (2023).

Each function takes one table of an `Evaluation`, whole or some of its rows.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mmr2.errors import InputError
from mmr2.plots import style

_ROW_INCHES, _MARGIN_INCHES = 0.24, 1.0


def figure_size(rows: int, width: float = 5.4) -> tuple[float, float]:
    """Inches that give each of ``rows`` the same room."""
    return width, _MARGIN_INCHES + _ROW_INCHES * max(rows, 2)


def plot_scores(scores: pd.DataFrame, *, liability: bool = False, ax: Axes | None = None) -> Axes:
    """Bars of R² with 95% intervals and p-values, from ``Evaluation.scores``.

    Parameters
    ----------
    liability
        Show the liability scale, which needs an evaluation with a prevalence.
    """
    suffix = "_liability" if liability else ""
    if liability and scores.get("r2_liability", pd.Series()).isna().all():
        raise InputError("These scores have no R² on the liability scale. Evaluate them with a prevalence.")
    ax = _rows(ax, scores, _labels(scores, "score"), scores["p_value"])
    ax.barh(range(len(scores)), scores[f"r2{suffix}"], height=0.7, color=style.SKY)
    _intervals(ax, scores[f"lower{suffix}"], scores[f"upper{suffix}"])
    added = " added to the covariates" if "r2_null" in scores else ""
    style.label_axes(ax, x=f"R²{added}" + (", liability scale" if liability else ""))
    return ax


def plot_differences(differences: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Differences in R² with 95% intervals, from ``Evaluation.differences`` or ``.group_differences``."""
    ax = _rows(ax, differences, _labels(differences, "first", "second"), differences["p_value"])
    _dots(ax, differences["difference"], differences["lower"], differences["upper"])
    style.label_axes(ax, x="Difference in R²")
    return ax


def plot_against_best(against_best: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Bars of each score's R² less the best one's, from ``Evaluation.against_best``."""
    table, best = against_best, against_best["score"] == against_best["best"]
    ax = _rows(ax, table, _labels(table, "score"), table["p_value"].mask(best), absent="best")
    colours = {"Not worse": style.SKY, "Worse (p < 0.05)": style.LIGHT_GREY}
    ax.barh(
        range(len(table)), table["difference"], 0.7, color=np.where(table["not_worse"], *colours.values())
    )
    ax.use_sticky_edges = False
    ax.axvline(0, color=style.GREY, linewidth=0.6)
    _intervals(ax, table["lower"], table["upper"])
    handles = [Patch(color=colour) for colour in colours.values()]
    style.add_legend(ax, handles, list(colours), loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    style.label_axes(ax, x="R² less that of the best score")
    return ax


def plot_beta2(enrichment: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Bars of the squared standardised coefficients with 95% intervals, from ``Evaluation.enrichment``."""
    ax = _rows(ax, enrichment, _labels(enrichment, "score"))
    ax.barh(range(len(enrichment)), enrichment["beta2"], height=0.7, color=style.SKY)
    _intervals(ax, enrichment["lower"], enrichment["upper"])
    style.label_axes(ax, x="β² in the joint model")
    return ax


def plot_enrichment(enrichment: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each part's share of R² less its expected share, from ``Evaluation.enrichment``."""
    ax = _rows(ax, enrichment, _labels(enrichment, "score"), enrichment["p_value"])
    shares = (enrichment[name] for name in ("share", "lower_share", "upper_share"))
    _dots(ax, *(share - enrichment["expected_share"] for share in shares))
    style.label_axes(ax, x="β² / R² less the expected share")
    return ax


def _labels(table: pd.DataFrame, *columns: str) -> list[str]:
    width = 32 if len(columns) == 1 else 20
    labels = [
        " − ".join(style.shorten(name, width) for name in row) for row in table[list(columns)].to_numpy()
    ]
    for context in {"group", "score"}.intersection(table.columns).difference(columns):
        labels = [
            f"{label} ({style.shorten(name, 16)})" for label, name in zip(labels, table[context], strict=True)
        ]
    return labels


def _rows(
    ax: Axes | None,
    table: pd.DataFrame,
    labels: Sequence[str],
    p_values: pd.Series | None = None,
    absent: str = "NA",
) -> Axes:
    """A row for each label, top down, with p-values in the right margin."""
    if table.empty:
        raise InputError("The table has no rows to plot. Differences need two or more scores.")
    ax = style.styled_axes(ax, figure_size(len(labels)))
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.locator_params(axis="x", nbins=4)
    for row, p_value in enumerate([] if p_values is None else p_values):
        text = absent if np.isnan(p_value) else "p < 1e-300" if p_value < 1e-300 else f"p = {p_value:.2g}"
        style.add_text(ax, 1.02, row, text, transform=ax.get_yaxis_transform(), va="center")
    return ax


def _intervals(ax: Axes, lower: pd.Series, upper: pd.Series) -> None:
    # Drawn from its own middle, since a bootstrap interval need not hold the estimate.
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    ax.errorbar(middle, range(len(lower)), xerr=half, fmt="none", color=style.INK, lw=0.8, capsize=2)


def _dots(ax: Axes, values: pd.Series, lower: pd.Series, upper: pd.Series) -> None:
    ax.axvline(0, color=style.GREY, linewidth=0.6, linestyle="--")
    _intervals(ax, lower, upper)
    ax.plot(values, range(len(values)), "o", color=style.BLUE, markersize=4.5, zorder=3)
