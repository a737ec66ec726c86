"""The overlap of structure and kinship as a Venn diagram."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes

from mmr2.errors import InputError
from mmr2.lmm.result import collapsed
from mmr2.models.model import FixedTerm, K, Model
from mmr2.plots.models import model_rows, trait_title
from mmr2.plots.style import INK, NORMAL, add_text, label_axes, model_colour, styled_axes
from mmr2.plots.style import SHARED_COLOUR as SHARED
from mmr2.plots.subjects import ComparisonLike
from mmr2.wording import not_found

if TYPE_CHECKING:
    from matplotlib_venn.layout.api import VennLayout


NEGLIGIBLE = 5e-4
"""Smaller than this prints as 0.000, and is drawn as nothing."""
FILL_ALPHA = 0.55
HALF_WIDTH, LABEL_X, LABEL_Y = 1.05, 0.72, 0.68


@dataclass(frozen=True)
class Regions:
    """One row of a comparison's overlap table."""

    structure: str
    structure_only: float
    shared: float
    kinship_only: float
    total: float
    missed_h2: float | None = None
    """REML's h² under the two together, where ML's fell to zero."""

    @classmethod
    def from_row(cls, row: pd.Series, models: pd.DataFrame) -> Regions:
        both = Model((FixedTerm(row["structure"]),), (K,)).name
        fits = zip(models["trait"], models["model"], models["h2"], models["h2_reml"], strict=True)
        own = (
            reml
            for trait, model, ml, reml in fits
            if (trait, model) == (row["trait"], both) and collapsed(ml, reml)
        )
        parts = (row[name] for name in ("structure", "structure_only", "shared", "kinship_only", "total"))
        structure, alone, shared, kinship, total = parts
        return cls(structure, alone, shared, kinship, total, next(own, None))

    @property
    def remarks(self) -> list[str]:
        """What a reader must know beside the diagram."""
        remarks = [self.caveat] if self.caveat else []
        if self.missed_h2 is not None:
            remarks.append(f"K only is 0 as ML puts h² at 0; REML gives {self.missed_h2:.2f}.")
        return remarks

    @property
    def parts(self) -> dict[str, float]:
        """From left to right."""
        return {
            f"{self.structure} only": self.structure_only,
            "shared": self.shared,
            "K only": self.kinship_only,
        }

    @property
    def caveat(self) -> str:
        """Why the areas cannot be to scale; empty when they can."""
        if min(self.parts.values()) <= -NEGLIGIBLE:
            return "A region is negative, so areas are not to scale."
        if max(self.parts.values()) < NEGLIGIBLE:
            return "Nothing is explained, so areas are not to scale."
        return ""

    @property
    def areas(self) -> tuple[float, float, float]:
        """In matplotlib-venn's order: left, right, both. It would draw a negative size as positive."""
        if self.caveat:
            return 1, 1, 0.6
        left, both, right = (value if value >= NEGLIGIBLE else 0 for value in self.parts.values())
        return left, right, both

    def layout(self) -> VennLayout:
        from matplotlib_venn.layout.venn2 import DefaultLayoutAlgorithm

        return DefaultLayoutAlgorithm()(self.areas)


def plot_venn(
    comparison: ComparisonLike, trait: str, *, structure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw what structure alone, kinship alone and both explain, as R²LR.

    Areas are proportional to R²LR. When a region is negative they are fixed, and the figure says so.

    Parameters
    ----------
    comparison : Comparison
    trait : str
    structure : {"Q", "P"}, optional
        By default Q when the trait has it, else P.
    ax : Axes, optional
    """
    from matplotlib_venn import venn2

    regions = _find_regions(comparison, trait, structure)
    ax = styled_axes(ax)
    diagram = venn2(regions.areas, set_labels=None, ax=ax, subset_label_formatter=lambda _: "")
    for region, colour in {
        "10": model_colour(regions.structure),
        "11": SHARED,
        "01": model_colour("K"),
    }.items():
        if patch := diagram.get_patch_by_id(region):
            patch.set(facecolor=colour, edgecolor="none", alpha=0.15 if regions.caveat else FILL_ALPHA)
    layout = regions.layout()
    _outline_circles(ax, regions, layout)
    _label_regions(ax, regions, layout)
    label_axes(ax, title=trait_title(comparison, trait, 32))
    footer = f"{regions.structure}+K: R²LR = {r2_text(regions.total)}\n" + "\n".join(regions.remarks)
    add_text(ax, 0, -LABEL_Y - 0.3, footer, ha="center", va="top")
    ax.set(xlim=(-HALF_WIDTH - 0.15, HALF_WIDTH + 0.15), ylim=(-LABEL_Y - 0.52, LABEL_Y + 0.12))
    return ax


def r2_text(value: float) -> str:
    """Three decimals, with a true minus sign and no negative zero."""
    return f"{value:z.3f}".replace("-", "−")


def _find_regions(comparison: ComparisonLike, trait: str, structure: str | None) -> Regions:
    overlap = comparison.overlap
    if overlap.empty:
        raise InputError("There is no overlap to draw: that needs kinship, and Q or P.")
    rows = overlap[overlap["trait"] == trait].sort_values("structure", ascending=False)
    if rows.empty:
        raise not_found("trait", trait, overlap["trait"].unique(), "the overlap table")
    chosen = rows if structure is None else rows[rows["structure"] == structure]
    if chosen.empty:
        raise not_found("structure", str(structure), rows["structure"], f"the overlap of {trait!r}")
    return Regions.from_row(chosen.iloc[0], model_rows(comparison, trait))


def _outline_circles(ax: Axes, regions: Regions, layout: VennLayout) -> None:
    """Outlines in each model's colour show both circles even when one lies inside the other."""
    from matplotlib.patches import Circle

    sides = ((regions.structure, regions.structure_only, -1, "left"), ("K", regions.kinship_only, 1, "right"))
    for (model, alone, side, align), centre, radius in zip(sides, layout.centers, layout.radii, strict=True):
        colour, dashes = model_colour(model), "--" if regions.caveat else "-"
        if alone + regions.shared >= NEGLIGIBLE or regions.caveat:
            ax.add_patch(Circle((centre.x, centre.y), radius, fill=False, edgecolor=colour, linestyle=dashes))
        text = f"{model}: {r2_text(alone + regions.shared)}"
        box = {"boxstyle": "round,pad=0.25", "facecolor": "none", "edgecolor": colour}
        add_text(ax, side * HALF_WIDTH, LABEL_Y, text, ha=align, va="center", fontsize=NORMAL, bbox=box)


def _label_regions(ax: Axes, regions: Regions, layout: VennLayout) -> None:
    """Labels keep fixed places under the circles, so they cannot collide however thin a region is."""
    (first, second), (r1, r2) = layout.centers, layout.radii
    inner_left, inner_right = max(first.x - r1, second.x - r2), min(first.x + r1, second.x + r2)
    middles = (
        (first.x - r1 + min(inner_left, first.x + r1)) / 2,
        (inner_left + inner_right) / 2,
        (max(inner_right, second.x - r2) + second.x + r2) / 2,
    )
    left, right, both = regions.areas
    places = zip(regions.parts.items(), (-LABEL_X, 0, LABEL_X), middles, (left, both, right), strict=True)
    for (name, value), x, middle, area in places:
        add_text(ax, x, -LABEL_Y, f"{name}\n{r2_text(value)}", ha="center", va="top", fontsize=NORMAL)
        if area > 0:
            ax.plot([middle, x], [0, 0.03 - LABEL_Y], color=INK, lw=0.5, marker="o", ms=2, markevery=[0])
