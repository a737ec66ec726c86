"""A trait by the genotype at one marker."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mmr2.plots import style
from mmr2.plots.scans import MAX_VECTOR_POINTS
from mmr2.plots.style import label_axes, shorten, styled_axes
from mmr2.plots.subjects import ExplanationLike
from mmr2.study.transform import labelled

HALF_WIDTH = 0.3
"""Of a class's cloud of points, where classes are 1 apart."""


def plot_genotypes(explanation: ExplanationLike, trait: str, marker: str, *, ax: Axes | None = None) -> Axes:
    """Draw the individuals with a call, and each class's mean. Fractional dosages make a scatter plot."""
    lines, allele = explanation.by_genotype(trait, marker), explanation.effect_allele(trait, marker)
    return draw_genotypes(lines, trait, marker, allele, explanation.transform, ax=ax)


def draw_genotypes(
    lines: pd.DataFrame,
    trait: str,
    marker: str,
    allele: str | None,
    transform: str,
    *,
    ax: Axes | None = None,
) -> Axes:
    """``lines`` has each individual's ``dosage`` of ``allele``, and its ``value``."""
    called = lines[["dosage", "value"]].dropna().astype(float)
    ax = styled_axes(ax)
    x = called["dosage"].to_numpy()
    if not (x % 1).any():
        x = _draw_classes(ax, called)
    size = 3 if len(x) < 1000 else 1.5
    ax.plot(
        x,
        called["value"],
        "o",
        color=style.BLUE,
        ms=size,
        mew=0,
        alpha=0.55,
        rasterized=len(x) > MAX_VECTOR_POINTS,
    )
    counted = "the counted allele" if allele is None else shorten(allele, 12)
    label_axes(
        ax,
        title=shorten(marker, 22),
        x=f"Copies of {counted}",
        y=labelled(shorten(trait, 22), transform),
    )
    return ax


def _draw_classes(ax: Axes, called: pd.DataFrame) -> np.ndarray:
    """Mark and name the classes, and return where the points go."""
    classes = called.groupby("dosage")["value"].agg(["mean", "size"])
    places = np.arange(len(classes))
    ax.hlines(classes["mean"], places - 0.4, places + 0.4, color=style.VERMILION, linewidth=1.8, zorder=3)
    prefix = "n = " if len(classes) <= 3 else ""
    ax.set_xticks(places, [f"{dosage:g}\n({prefix}{size:,})" for dosage, size in classes["size"].items()])
    jitter = np.random.default_rng(0).uniform(-HALF_WIDTH, HALF_WIDTH, len(called))
    return np.asarray(classes.index.get_indexer(called["dosage"]) + jitter)
