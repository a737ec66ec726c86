"""Light SVG versions of the per-trait figures, for the pages that are not drawn in full."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.plots import style
from mmr2.plots.genome import GenomeLayout, minus_log10
from mmr2.plots.venn import FILL_ALPHA, Regions, r2_text
from mmr2.report.pages.blocks import Shape, Sketch
from mmr2.report.pages.cells import number

SKYLINE_STEP = 3
"""Pixels of the genome that share one bar."""
MAX_HIT_POINTS = 10


def venn_sketch(regions: Regions, trait: str) -> Sketch:
    """The circles of `plot_venn`, with the numbers under them."""
    layout, scale = regions.layout(), 130
    shapes = []
    for model, centre, radius in zip((regions.structure, "K"), layout.centers, layout.radii, strict=True):
        colour = style.model_colour(model)
        circle = {"cx": round(200 + scale * centre.x), "cy": 85, "r": round(scale * radius), "stroke": colour}
        paint = {"fill": colour, "fill-opacity": 0.1 if regions.caveat else FILL_ALPHA * 0.7}
        shapes.append(Shape("circle", circle | paint, model))
    for x, (name, value) in zip((75, 200, 325), regions.parts.items(), strict=True):
        shapes.append(_text(x, 182, f"{name} {r2_text(value)}"))
    caption = f"{trait}, {regions.structure}+K: R²LR = {r2_text(regions.total)}."
    return Sketch(" ".join([caption, *regions.remarks]), shapes, (400, 190))


def histogram_sketch(counts: Floats, lowest: float, highest: float, caption: str) -> Sketch:
    """Bars over the range of the values."""
    step = 200 / len(counts)
    bars = "".join(
        f"M{10 + index * step:.1f} 70v-{66 * count / counts.max():.0f}h{step:.1f}V70z"
        for index, count in enumerate(counts)
    )
    ends = [_text(10, 86, number(lowest), "start"), _text(210, 86, number(highest), "end")]
    return Sketch(caption, [Shape("path", {"d": bars, "fill": style.SKY}), *ends], (216, 90))


def qq_sketch(curves: Mapping[str, tuple[Ints, Floats, int]], caption: str) -> Sketch:
    """By model: some ranks, the p-values at them, and the number of tests."""
    points = {
        model: (minus_log10(ranks / (tests + 1)), minus_log10(p_values))
        for model, (ranks, p_values, tests) in curves.items()
    }
    wide, high = (max(1, *(each[axis].max(initial=0) for each in points.values())) for axis in (0, 1))
    high = max(high, wide)
    diagonal = f"M44 10V170H270M44 170L270 {170 - 160 * wide / high:.0f}"
    shapes = [Shape("path", {"d": diagonal, "stroke": style.INK, "stroke-width": 0.7, "fill": "none"})]
    for place, (model, (expected, observed)) in enumerate(points.items()):
        x, y = 44 + 226 * expected / wide, 170 - 160 * observed / high
        line = " ".join(
            dict.fromkeys(f"{a:.0f},{b:.0f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))
        )
        paint = {"stroke": style.model_colour(model), "stroke-width": 1.6, "fill": "none"}
        shapes += [Shape("polyline", {"points": line} | paint, model)]
        shapes += [Shape("path", {"d": f"M280 {16 + 18 * place}h14"} | paint)]
        shapes += [_text(299, 20 + 18 * place, model, "start")]
    shapes += [_text(44 + 226 * level / wide, 185, str(level)) for level in _levels(wide)]
    shapes += [_text(38, 174 - 160 * level / high, str(level), "end") for level in _levels(high)]
    shapes.append(_text(157, 202, "Expected −log₁₀ p"))
    shapes.append(_text(12, 90, "Observed", transform="rotate(-90 12 90)"))
    return Sketch(caption, shapes, (340, 208))


def manhattan_sketch(
    layout: GenomeLayout, p_values: pd.Series, threshold: float, hits: pd.Series, caption: str
) -> Sketch:
    """The smallest p-value in each stretch of the genome.

    ``hits`` holds hover texts, indexed by the markers' places in ``p_values``.
    """
    heights, line = np.nan_to_num(minus_log10(p_values)), float(minus_log10(threshold))
    top = 1.08 * max(heights.max(), line)
    x, y = 50 + 845 * layout.x, 160 - 150 * heights / top
    shapes = [
        Shape("path", {"d": _skyline(x[odd], y[odd]), "stroke": colour, "stroke-width": SKYLINE_STEP - 0.6})
        for odd, colour in ((layout.chromosome % 2 == 0, style.BLUE), (layout.chromosome % 2 == 1, style.SKY))
    ]
    dashes = {"d": f"M50 {160 - 150 * line / top:.0f}H895", "stroke": style.INK, "stroke-dasharray": "5 4"}
    shapes.append(Shape("path", dashes, "Genome-wide threshold"))
    for place, text in hits.head(MAX_HIT_POINTS).items():
        point = {"cx": round(x[place]), "cy": round(y[place]), "r": 4, "fill": style.VERMILION}
        shapes.append(Shape("circle", point, text))
    shapes += [_text(50 + 845 * centre, 177, name) for centre, name in layout.ticks().items()]
    shapes += [_text(44, 164 - 150 * level / top, str(level), "end") for level in _levels(top)]
    shapes.append(_text(14, 85, "−log₁₀ p", transform="rotate(-90 14 85)"))
    return Sketch(caption, shapes, (900, 184))


def _levels(top: float) -> range:
    return range(0, int(top) + 1, int(top / 5) + 1)


def _skyline(x: Floats, y: Floats) -> str:
    peaks = pd.Series(y).groupby((x / SKYLINE_STEP).round().astype(int)).min()
    return "".join(f"M{column * SKYLINE_STEP} 160V{peak:.0f}" for column, peak in peaks.items())


def _text(x: float, y: float, text: str, anchor: str = "middle", **more: Any) -> Shape:
    return Shape("text", {"x": round(x), "y": round(y), "text-anchor": anchor} | more, text)
