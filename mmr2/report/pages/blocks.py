"""The parts that every report is made of.

A command describes its report as a `Page` of `Section`s of blocks, and calls `render.write_page`::

    figure = Figure("roc", "The ROC curve.", partial(plot_roc, result))
    page = Page("Polygenic scores", [Section("Findings", [Paragraph("..."), Table(result.table), figure])])
    write_page(page, folder)

All text is plain text and is escaped when rendered. Nothing is drawn until the page is written.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, TypeAlias

import pandas as pd

Draw: TypeAlias = Callable[..., object]
"""A plot function with its data bound; it is called with ``ax=``."""


@dataclass(frozen=True)
class Heading:
    """A heading within a section."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """Running text."""

    text: str


@dataclass(frozen=True)
class Bullets:
    """A list; it is left out when empty."""

    items: Sequence[str]


@dataclass(frozen=True)
class Definitions:
    """Terms, each with its meaning."""

    terms: Mapping[str, str]


@dataclass(frozen=True)
class Remark:
    """A boxed remark, or a warning."""

    text: str
    _: KW_ONLY
    warning: bool = False


@dataclass(frozen=True)
class Table:
    """The columns of a DataFrame; its index is not shown."""

    frame: pd.DataFrame
    caption: str = ""
    _: KW_ONLY
    labels: Mapping[str, str] = field(default_factory=dict)
    """Headings for columns, where they differ from the names."""
    formats: Mapping[str, str] = field(default_factory=dict)
    """Format specifications by column, such as ``".3f"``; the default is about three significant digits."""
    sortable: bool = False
    searchable: bool = False
    max_rows: int = 1000
    """The page says when rows beyond this are left out."""
    links: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By column, the cells that are links, each with its address within the result folder."""


@dataclass(frozen=True)
class Hover:
    """Text shown when the reader points at (x, y), in the data coordinates of a figure's first panel."""

    x: float
    y: float
    text: str


@dataclass(frozen=True)
class Figure:
    """A matplotlib figure, embedded in the page and written as ``figures/<name>.png`` and ``.pdf``."""

    name: str
    """Any text; it is made safe and unique as a file name."""
    caption: str
    draw: Draw | Sequence[Draw]
    """One panel, or several on a grid."""
    _: KW_ONLY
    size: tuple[float, float] = (3.6, 3.0)
    """Inches. 3.6 is half the page's width and 7.2 all of it."""
    columns: int = 1
    hovers: Sequence[Hover] = ()


@dataclass(frozen=True)
class Shape:
    """One SVG element. ``text`` is the content of a ``text`` element and the hover text of any other."""

    tag: str
    attributes: Mapping[str, Any]
    text: str = ""


@dataclass(frozen=True)
class Sketch:
    """A light inline SVG picture, for when there are too many to draw with matplotlib. It has no file."""

    caption: str
    shapes: Sequence[Shape]
    size: tuple[int, int]
    """Pixels; the page is about 900 wide."""
    aside: bool = False
    """The text that follows runs beside it."""


@dataclass(frozen=True)
class FigureRow:
    """Pictures side by side; they stack on a narrow screen."""

    figures: Sequence[Figure | Sketch]


@dataclass(frozen=True)
class Explorer:
    """A Manhattan plot to zoom, point at and search. ``still`` shows in print and without JavaScript."""

    still: Figure | Sketch
    data: Mapping[str, Any]
    """As explorer.js describes."""


@dataclass(frozen=True)
class Details:
    """Blocks folded away under one line."""

    summary: str
    blocks: Sequence[Block]
    _: KW_ONLY
    key: str = ""
    """Lets an `Explorer` show these blocks beneath itself."""
    open: bool = False


@dataclass(frozen=True)
class Selector:
    """Named panels, such as one for each trait, with a menu to choose among them.

    Selectors with the same label move together. In print and without JavaScript all panels show.
    """

    label: str
    panels: Mapping[str, Sequence[Block]]


Block: TypeAlias = (
    Heading
    | Paragraph
    | Bullets
    | Definitions
    | Remark
    | Table
    | Figure
    | Sketch
    | FigureRow
    | Explorer
    | Details
    | Selector
)


@dataclass(frozen=True)
class Section:
    """A titled part of the page, listed in its contents; it is left out when it has no blocks."""

    title: str
    blocks: Sequence[Block]
    anchor: str = ""
    """For links to it; by default its number."""


@dataclass(frozen=True)
class Page:
    """A whole report."""

    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    links: Mapping[str, str] = field(default_factory=dict)
    """Other pages of the folder, by the words that lead to them."""


def within(blocks: Iterable[Block]) -> Iterator[Block]:
    """Each block, and all those that it holds."""
    for block in blocks:
        yield block
        match block:
            case FigureRow(figures=inner) | Details(blocks=inner):
                yield from within(inner)
            case Explorer(still=still):
                yield still
            case Selector(panels=panels):
                for panel in panels.values():
                    yield from within(panel)


def without_figures(blocks: Iterable[Block]) -> list[Block]:
    """What is left when matplotlib is to draw nothing."""
    kept: list[Block] = []
    for block in blocks:
        match block:
            case FigureRow(figures=figures):
                sketches = [each for each in figures if isinstance(each, Sketch)]
                kept += [FigureRow(sketches)] * bool(sketches)
            case Details():
                inner = without_figures(block.blocks)
                kept += [replace(block, blocks=inner)] * bool(inner)
            case Selector(panels=panels):
                left = {name: without_figures(panel) for name, panel in panels.items()}
                kept += [replace(block, panels=left)] * any(left.values())
            case _ if not isinstance(block, Figure):
                kept.append(block)
    return kept
