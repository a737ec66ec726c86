"""A marker scan: Manhattan, QQ, and R²LR along the genome."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.special import betaincinv

from mmr2.arrays import Floats, Mask
from mmr2.models.model import UNCORRECTED
from mmr2.plots import style
from mmr2.plots.genome import CHARACTER_WIDTH, genome_layout, minus_log10, thin
from mmr2.plots.style import add_legend, add_text, label_axes, shorten, styled_axes
from mmr2.plots.subjects import ScanLike
from mmr2.study.transform import labelled

MAX_VECTOR_POINTS = 4000
"""More points than this are stored as an image in a PDF; text and lines stay vector."""
P_LABEL = "−log₁₀ p"


def plot_manhattan(scan: ScanLike, *, ax: Axes | None = None) -> Axes:
    """Draw −log10 p along the genome, with the scan's thresholds and its hits in red."""
    ax = styled_axes(ax, style.STRIP)
    heights = minus_log10(scan.table["p_value"])
    _draw_genome(ax, scan, heights, P_LABEL)
    limits = scan.thresholds
    others = {
        "bonferroni": ("Bonferroni", limits.bonferroni, "-."),
        "fdr": (f"FDR {100 * limits.alpha:g}%", limits.fdr, ":"),
        "permutation": ("Permutation", limits.permutation, "-"),
    }
    lines = {
        limits.label[0].upper() + limits.label[1:] if isinstance(limits.rule, str) else limits.label: (
            limits.hit,
            "--",
        )
    }
    lines |= {name: (p, dashes) for rule, (name, p, dashes) in others.items() if rule != limits.rule}
    drawn = {
        name: ax.axhline(float(minus_log10(p)), color=style.INK, linewidth=0.7, linestyle=dashes)
        for name, (p, dashes) in lines.items()
        if p is not None
    }
    highest = np.nanmax([np.nanmax(heights, initial=0), *(minus_log10(p or 1) for p, _ in lines.values())])
    ax.set_ylim(0, 1.07 * highest)
    _legend_above(ax, drawn)
    return ax


def plot_r2(scan: ScanLike, *, ax: Axes | None = None) -> Axes:
    """Draw the R²LR of the model with each marker, above that of the model with none (Sun 2008)."""
    ax = styled_axes(ax, style.STRIP)
    _draw_genome(ax, scan, scan.table["r2_lr"].to_numpy(float), "R²LR")
    baseline = ax.axhline(scan.r2_baseline, color=style.INK, linewidth=0.8)
    ax.ticklabel_format(axis="y", useOffset=False)
    _legend_above(ax, {f"No marker: {scan.r2_baseline:z.3f}": baseline})
    return ax


def plot_qq(scan: ScanLike, *, ax: Axes | None = None) -> Axes:
    """Draw observed against expected p-values, with the 95% band for independent tests."""
    ax = styled_axes(ax)
    observed = minus_log10(np.sort(scan.table["p_value"].dropna().to_numpy(float)))
    count = max(len(observed), 1)
    if getattr(getattr(scan, "options", None), "keep_p", None):  # the table holds the smallest of more tests
        count = round(scan.thresholds.alpha / scan.thresholds.bonferroni)
    expected = minus_log10(np.arange(1, len(observed) + 1) / (count + 1))
    # The k-th smallest of n uniform values is Beta(k, n + 1 − k).
    ranks = np.unique(np.geomspace(1, count, 100).round())
    lower, upper = (minus_log10(betaincinv(ranks, count + 1 - ranks, tail)) for tail in (0.975, 0.025))
    diagonal = minus_log10(ranks / (count + 1))
    ax.fill_between(diagonal, lower, upper, color="#dcdcdc", linewidth=0)
    ax.plot([0, diagonal[0]], [0, diagonal[0]], color=style.INK, linewidth=0.7)
    _draw_points(ax, expected, observed, style.model_colour(scan.model), 3)
    if len(observed):
        add_text(ax, 0.04, 0.96, f"λGC = {scan.inflation:.2f}", transform=ax.transAxes, va="top")
    ax.set(xlim=(0, None), ylim=(0, None))
    label_axes(ax, title=_title(scan, 22), x=f"Expected {P_LABEL}", y=f"Observed {P_LABEL}")
    return ax


def _draw_genome(ax: Axes, scan: ScanLike, heights: Floats, y_label: str) -> None:
    layout = genome_layout(scan.table)
    hit: Mask = scan.table.index.isin(scan.hits.index)
    shown = thin(layout.x, np.where(hit, np.nan, heights))
    for parity, colour in enumerate((style.BLUE, style.SKY)):
        chosen = shown[layout.chromosome[shown] % 2 == parity]
        raster = len(shown) > MAX_VECTOR_POINTS
        ax.plot(layout.x[chosen], heights[chosen], "o", color=colour, ms=2.5, mew=0, rasterized=raster)
    _draw_points(ax, layout.x[hit], heights[hit], style.VERMILION, 4.5)
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    ticks = layout.ticks(CHARACTER_WIDTH * 5.6 / inches)
    ax.set_xticks(list(ticks), list(ticks.values()), parse_math=False)
    ax.set_xlim(-0.005, 1.005)
    x_label = "Chromosome" if layout.names else "Markers in the order given (there is no map)"
    label_axes(ax, title=_title(scan, 30), x=x_label, y=y_label)


def _draw_points(ax: Axes, x: Floats, y: Floats, colour: str, size: float) -> None:
    shown = thin(x, y)
    ax.plot(x[shown], y[shown], "o", color=colour, ms=size, mew=0, rasterized=len(shown) > MAX_VECTOR_POINTS)


def _legend_above(ax: Axes, lines: dict[str, Line2D]) -> None:
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": len(lines), "columnspacing": 1}
    add_legend(ax, list(lines.values()), list(lines), **place)


def _title(scan: ScanLike, width: int) -> str:
    model = "uncorrected" if scan.model == UNCORRECTED.name else scan.model
    return f"{labelled(shorten(scan.trait, width), scan.transform)}, {model}"
