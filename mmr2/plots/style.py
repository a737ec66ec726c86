"""The one look of all figures, applied to each Axes so that matplotlib's global settings stay untouched.

Text from users (traits, markers, chromosomes, IDs) goes through these helpers, which never read it as
mathtext.
"""

from collections.abc import Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
VERMILION = "#d55e00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
YELLOW = "#f0e442"
INK = "#222222"
GREY = "#767676"
LIGHT_GREY = "#b8b8b8"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, YELLOW, GREY)

MODEL_COLOURS = {"Q": ORANGE, "K": BLUE, "P": GREEN, "Q+K": VERMILION, "P+K": PURPLE}
MODEL_MARKERS = {"Q": "^", "K": "o", "P": "v", "Q+K": "s", "P+K": "D"}
SHARED_COLOUR = LIGHT_GREY

SMALL, NORMAL, LARGE = 8, 9, 10
"""Font sizes in points."""
PANEL = (3.6, 3.0)
STRIP = (7.2, 2.6)
"""Sizes in inches: one journal column, and two."""


def styled_axes(ax: Axes | None, size: tuple[float, float] = PANEL) -> Axes:
    """Style ``ax``, or a new pyplot figure of ``size`` inches when it is None."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set(color=INK, linewidth=0.6)
    ax.tick_params(labelsize=SMALL, colors=INK, width=0.6, length=2.5)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return ax


def label_axes(ax: Axes, *, title: str = "", x: str = "", y: str = "") -> None:
    """Set the title and axis labels as plain text."""
    # A fixed y spares matplotlib a search for free space on every draw.
    ax.set_title(title, loc="left", y=1, fontsize=LARGE, color=INK, parse_math=False)
    ax.set_xlabel(x, fontsize=NORMAL, color=INK, parse_math=False)
    ax.set_ylabel(y, fontsize=NORMAL, color=INK, parse_math=False)


def add_text(ax: Axes, x: float, y: float, text: str, **options: Any) -> Text:
    """Write small plain text."""
    defaults: dict[str, Any] = {"fontsize": SMALL, "color": INK, "parse_math": False}
    return ax.text(x, y, text, **(defaults | options))


def add_legend(ax: Axes, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> Legend:
    """Add a frameless plain-text legend, by default to the right of the Axes, clear of the data."""
    defaults: dict[str, Any] = {
        "fontsize": SMALL,
        "frameon": False,
        "handletextpad": 0.4,
        "borderaxespad": 0.2,
    }
    if "loc" not in options:
        defaults |= {"loc": "upper left", "bbox_to_anchor": (1, 1), "handlelength": 1.0}
    # Labels are set afterwards, because matplotlib drops those that start with an underscore.
    legend = ax.legend(handles, ["label"] * len(labels), **(defaults | options))
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    return legend


def model_colour(model: str) -> str:
    """The colour that a model has in every figure."""
    return MODEL_COLOURS.get(model, GREY)


def group_colours(count: int) -> list[str]:
    """Colours for ``count`` groups: the palette, or steps of viridis with neighbours far apart."""
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    steps = [group // 2 + group % 2 * ((count + 1) // 2) for group in range(count)]
    return [to_hex(colormaps["viridis"](step / (count - 1))) for step in steps]


def shorten(text: object, width: int = 32) -> str:
    """Cut a long name in the middle, since names often differ only at one end."""
    name = " ".join(str(text).split())
    return name if len(name) <= width else f"{name[: width // 2]}…{name[-((width - 1) // 2) :]}"
