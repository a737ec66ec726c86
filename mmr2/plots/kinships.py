"""Several kinships: their Venn diagram, and the parts of the genome."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Circle

from mmr2.errors import InputError
from mmr2.plots import style
from mmr2.plots.models import trait_title
from mmr2.plots.style import add_legend, add_text, label_axes, shorten, styled_axes
from mmr2.plots.subjects import KinshipsLike
from mmr2.plots.venn import NEGLIGIBLE, r2_text
from mmr2.wording import not_found

# The regions come as each term alone, then the pairs, then all. These are the circles that hold each.
_MEMBERS = {3: ("10", "01", "11"), 7: ("100", "010", "001", "110", "101", "011", "111")}
# In matplotlib-venn's order.
_AREAS = {2: (1, 1, 0.7), 3: (3, 3, 1, 3, 1, 1, 0.8)}
_OUTLINES = (style.BLUE, style.PURPLE, style.VERMILION)
_LABELLED_PARTS = 40


def plot_kinship_venn(
    comparison: KinshipsLike, trait: str, *, structure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the R²LR that two or three terms explain alone and share.

    Three circles cannot be drawn to scale, so they are fixed. A region is darker the more it holds, white
    when it holds nothing, and hatched when it is negative.

    Parameters
    ----------
    comparison : Comparison
    trait : str
    structure : {"Q", "P", "none"}, optional
        By default the first of these that there is a diagram for.
    ax : Axes, optional
    """
    from matplotlib_venn import venn2, venn3

    rows = _rows(comparison.kinship_overlap, trait, structure, "two or three kinships")
    values, members = rows["r2_lr"].to_numpy(), _MEMBERS[len(rows)]
    ax, count = styled_axes(ax), len(members[0])
    diagram = (venn2 if count == 2 else venn3)(_AREAS[count], set_labels=None, ax=ax)
    for region, value in zip(members, values, strict=True):
        depth = 0.16 + 0.45 * value / values.max() if value >= NEGLIGIBLE else 0
        hatch = "////" if value <= -NEGLIGIBLE else None
        patch = diagram.get_patch_by_id(region)
        patch.set(
            alpha=None, facecolor=to_rgba(style.GREY, depth), edgecolor=style.LIGHT_GREY, hatch=hatch, lw=0
        )
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5} if hatch else None
        diagram.get_label_by_id(region).set(text=r2_text(value), fontsize=7, color=style.INK, bbox=box)
    circles, labels = [], []
    for index, name in enumerate(rows["shared_by"][:count]):
        centre, fixed = diagram.centers[index], name == rows["structure"].iloc[0]
        colour = (
            style.model_colour(name) if fixed else _OUTLINES[index - (rows["structure"].iloc[0] != "none")]
        )
        circles.append(
            ax.add_patch(Circle((centre.x, centre.y), diagram.radii[index], fill=False, color=colour))
        )
        alone = sum(value for region, value in zip(members, values, strict=True) if region[index] == "1")
        labels.append(f"{shorten(name, 16)}: {r2_text(alone)}")
    negative = " Hatched: negative." * bool((values <= -NEGLIGIBLE).any())
    footer = f"Together: R²LR = {r2_text(values.sum())}\nAreas are not to scale.{negative}"
    add_text(ax, 0.1, -0.74, footer, ha="center", va="top")
    add_legend(
        ax,
        circles,
        labels,
        loc="center left",
        handlelength=1,
        bbox_to_anchor=(0.62, 0.25 if count == 3 else 0.95),
    )
    label_axes(ax, title=trait_title(comparison, trait, 32))
    ax.set(xlim=(-0.72, 1.15), ylim=(-0.95, 0.66))
    return ax


def plot_partition(
    comparison: KinshipsLike, trait: str, *, structure: str = "none", ax: Axes | None = None
) -> Axes:
    """Draw each part's R²LR, alone and given the rest, against its number of markers."""
    rows = _rows(comparison.partition, trait, structure, "partition")
    ax, size = styled_axes(ax, style.STRIP), rows["markers"]
    ax.vlines(size, rows["r2_lr_given_rest"], rows["r2_lr_alone"], color=style.LIGHT_GREY, linewidth=0.6)
    alone = ax.plot(size, rows["r2_lr_alone"], "o", ms=4, mfc="white", color=style.GREY)
    given = ax.plot(size, rows["r2_lr_given_rest"], "o", ms=4, color=style.BLUE, clip_on=False)
    for row in rows.nlargest(_LABELLED_PARTS, "r2_lr_alone").itertuples():
        add_text(ax, row.markers, row.r2_lr_alone, f" {shorten(row.part, 12)}", va="bottom")
    ax.margins(x=0.06, y=0.1)
    ax.set_ylim(0, max(ax.get_ylim()[1], 0.01))
    add_legend(
        ax,
        [*alone, *given],
        ["Alone", "Given the rest"],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
    )
    beside = "" if structure == "none" else f" beyond {structure}"
    label_axes(ax, title=trait_title(comparison, trait, 40), x="Markers in the part", y=f"R²LR{beside}")
    return ax


def _rows(table: pd.DataFrame | None, trait: str, structure: str | None, needs: str) -> pd.DataFrame:
    if table is None:
        raise InputError(f"There is nothing to draw: that needs {needs}.")
    if (rows := table[table["trait"] == trait]).empty:
        raise not_found("trait", trait, table["trait"].unique(), "the comparison")
    present = list(rows["structure"].unique())
    structure = structure or next(name for name in ("Q", "P", "none") if name in present)
    if structure not in present:
        raise not_found("structure", structure, present, f"the table of {trait!r}")
    return rows[rows["structure"] == structure]
