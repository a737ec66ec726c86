"""The regional figure: p-values coloured by LD with the lead, credible sets, genes and the LD triangle."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mmr2.errors import InputError
from mmr2.io.genotypes.positions import BASE_PAIRS
from mmr2.models.model import UNCORRECTED
from mmr2.plots import style
from mmr2.plots.genome import minus_log10
from mmr2.plots.regions.genes import draw_genes
from mmr2.plots.regions.subjects import AnalysisLike, RegionLike, RegionsLike, shown_unit
from mmr2.plots.regions.triangle import LD_COLOURS, LD_NORM, LD_STEPS, draw_triangle
from mmr2.plots.scans import P_LABEL
from mmr2.plots.style import add_legend, add_text, label_axes, shorten, styled_axes
from mmr2.study.transform import labelled

WIDTH = 4.8
_HEIGHTS = {"tests": 1.9, "genes": 0.85, "ld": 1.15}
_SET_SHAPES = "os^vp"


def plot_region(
    analysis: AnalysisLike | RegionsLike,
    trait: str,
    where: str,
    *,
    model: str | None = None,
    flank: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw any region of a scan. ``ax`` keeps the p-values, and gives its lower part to genes and LD.

    Parameters
    ----------
    analysis : Analysis or Regions
    where : str
        A marker, or a stretch such as "2:1,000,000-3,000,000", whose best marker is then the lead.
    model : str, optional
        Needed when the trait was scanned under several.
    flank : float, optional
        How far to look on each side of a marker, in the unit of the map.
    """
    regions = analysis if isinstance(analysis, RegionsLike) else getattr(analysis, "regions", None)
    if regions is None:
        raise InputError("plot_region needs the result of mmr2.analyze with loci=True, for single traits.")
    return draw_region(regions.region(trait, where, model=model, flank=flank), ax=ax)


def region_size(region: RegionLike) -> tuple[float, float]:
    return WIDTH, 0.7 + sum(_heights(region).values())


def draw_region(region: RegionLike, *, ax: Axes | None = None) -> Axes:
    ax, heights = styled_axes(ax, region_size(region)), _heights(region)
    inches = 0.85 * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    panels = dict(zip(heights, _stacked(ax, list(heights.values())), strict=True))
    markers, (unit, factor) = region.markers, shown_unit(region.unit, region.end)
    low, high, x = region.start * factor, region.end * factor, markers["pos"].to_numpy(float) * factor
    lead = markers["is_lead"].to_numpy(bool)
    ax.set_xlim(low, high)
    _draw_tests(ax, region, x)
    lowest = ax
    if region.genes is not None:
        lowest = styled_axes(panels["genes"])
        lowest.sharex(ax)
        ax.tick_params(labelbottom=False)
        focus = x[lead][0] if lead.any() else (low + high) / 2
        draw_genes(lowest, region.genes, factor / BASE_PAIRS[region.unit], focus, inches)
        label_axes(lowest, y="Genes")
        for place in x[lead]:
            lowest.axvline(place, color=style.LIGHT_GREY, linewidth=0.5, zorder=0)
    lowest.ticklabel_format(axis="x", useOffset=False, style="plain")
    axis = f"Chromosome {shorten(region.chrom, 20)}" + f" ({unit})" * bool(unit)
    if "ld" in panels:
        corners = markers["ld_index"].notna().to_numpy()
        draw_triangle(panels["ld"], (x[corners] - low) / (high - low), lead[corners], region.ld)
        add_text(panels["ld"], 0, -1, f"r² among\n{corners.sum()} markers", color=style.GREY, va="bottom")
    lowest.set_xlabel(axis, fontsize=style.NORMAL, color=style.INK, parse_math=False)
    return ax


def _heights(region: RegionLike) -> dict[str, float]:
    shown = {"tests": True, "genes": region.genes is not None, "ld": len(region.ld) > 0}
    return {name: height for name, height in _HEIGHTS.items() if shown[name]}


def _stacked(ax: Axes, heights: Sequence[float]) -> list[Axes]:
    """``ax`` shrunk to the top of its place, and new Axes below it."""
    if (place := ax.get_subplotspec()) is not None:
        grid = place.subgridspec(len(heights), 1, height_ratios=heights)
        ax.set_subplotspec(grid[0])
        return [ax, *(ax.figure.add_subplot(grid[row]) for row in range(1, len(heights)))]
    left, bottom, width, height = ax.get_position().bounds
    sizes = np.array(heights) * height / sum(heights)
    boxes = [
        (left, bottom + height - y, width, 0.8 * size) for y, size in zip(sizes.cumsum(), sizes, strict=True)
    ]
    ax.set_position(boxes[0])
    return [ax, *map(ax.figure.add_axes, boxes[1:])]


def _draw_tests(ax: Axes, region: RegionLike, x: np.ndarray) -> None:
    markers = region.markers
    y, r2 = minus_log10(markers["p_value"].to_numpy(float)), markers["r2_lead"].fillna(0).to_numpy(float)
    lead, order = markers["is_lead"].to_numpy(bool), np.argsort(r2, kind="stable")
    ax.scatter(
        x[order],
        y[order],
        14,
        r2[order],
        cmap=LD_COLOURS,
        norm=LD_NORM,
        linewidths=0.2,
        edgecolors=style.GREY,
    )
    keys: dict[str, Line2D] = {}
    for step in reversed(range(LD_COLOURS.N)):
        label = f"{'r² ' * (step == LD_COLOURS.N - 1)}{LD_STEPS[step]:g}–{LD_STEPS[step + 1]:g}"
        keys[label] = Line2D([], [], marker="o", ms=4, mew=0, color=LD_COLOURS(step), linestyle="")
    if lead.any():
        (keys["Lead"],) = ax.plot(x[lead], y[lead], "D", color=style.PURPLE, ms=5, mec=style.INK, mew=0.5)
    sets = markers["set"].to_numpy(float, na_value=np.nan)
    for number, shape in zip(np.unique(sets[~np.isnan(sets)]), cycle(_SET_SHAPES), strict=False):
        (ring,) = ax.plot(
            x[sets == number], y[sets == number], shape, ms=8, mfc="none", mec=style.INK, mew=0.7
        )
        if len(keys) <= LD_COLOURS.N + len(_SET_SHAPES):
            keys[f"Set {number:.0f}"] = ring
    limit = float(minus_log10(region.threshold))
    ax.axhline(limit, color=style.INK, linewidth=0.7, linestyle="--", zorder=0)
    ax.set_ylim(0, 1.1 * np.nanmax([*y, limit]))
    if np.isnan(y).all():
        add_text(ax, 0.5, 0.5, "No p-value here", transform=ax.transAxes, ha="center", color=style.GREY)
    add_legend(ax, list(keys.values()), list(keys), labelspacing=0.3, fontsize=style.SMALL - 1)
    model = "uncorrected" if region.model == UNCORRECTED.name else region.model
    title = f"{labelled(shorten(region.trait, 20), region.transform)}, {model}"
    names = "".join(f": {shorten(name, 20)}" for name in markers["marker"][lead])
    label_axes(ax, title=title + names, y=P_LABEL)
