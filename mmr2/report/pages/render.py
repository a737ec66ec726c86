"""A Page as one HTML file that loads nothing from outside."""

import base64
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import jinja2

from mmr2._version import __version__
from mmr2.report.files.folder import ResultFolder, unique_names
from mmr2.report.pages.blocks import Block, Details, Figure, FigureRow, Hover, Page, Selector
from mmr2.report.pages.cells import table_columns
from mmr2.report.pages.export import draw_figure, export_settings, pdf_bytes, png_bytes

PIXELS_PER_INCH = 125


@dataclass(frozen=True)
class Picture:
    """A drawn figure."""

    file_stem: str
    png_base64: str
    width: int
    height: int
    hovers: list[Hover]
    """Placed in per cent from the top left corner."""


def write_page(page: Page, folder: ResultFolder) -> None:
    """Write each figure under ``figures/``, then the self-contained ``report.html``."""
    folder.write_bytes("report.html", render_page(page, folder).encode())


def render_page(page: Page, folder: ResultFolder) -> str:
    """Return the HTML, writing each figure's files on the way."""
    figures = {figure.name: figure for figure in _distinct(page)}
    stems = unique_names(list(figures))
    with export_settings():
        pictures = {name: _draw(figure, f"figures/{stems[name]}", folder) for name, figure in figures.items()}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mmr2.report.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        page=page,
        sections=[section for section in page.sections if section.blocks],
        pictures=pictures,
        table_columns=table_columns,
        kind=lambda block: type(block).__name__,
        version=__version__,
    )


def _distinct(page: Page) -> list[Figure]:
    figures = [figure for section in page.sections for figure in _figures(section.blocks)]
    if len({figure.name for figure in figures}) < len(figures):
        raise ValueError(f"Figures of one page need distinct names: {[figure.name for figure in figures]}")
    return figures


def _figures(blocks: Iterable[Block]) -> Iterator[Figure]:
    for block in blocks:
        match block:
            case Figure():
                yield block
            case FigureRow(figures=inner) | Details(blocks=inner):
                yield from _figures(inner)
            case Selector(panels=panels):
                for panel in panels.values():
                    yield from _figures(panel)


def _draw(figure: Figure, stem: str, folder: ResultFolder) -> Picture:
    drawn = draw_figure([figure.draw] if callable(figure.draw) else figure.draw, figure.size, figure.columns)
    png = png_bytes(drawn)
    to_fraction = drawn.axes[0].transData + drawn.transFigure.inverted()
    places = [100 * to_fraction.transform((hover.x, hover.y)) for hover in figure.hovers]
    hovers = [Hover(x, 100 - y, hover.text) for (x, y), hover in zip(places, figure.hovers, strict=True)]
    folder.write_bytes(f"{stem}.png", png)
    folder.write_bytes(f"{stem}.pdf", pdf_bytes(drawn))
    width, height = (round(inches * PIXELS_PER_INCH) for inches in figure.size)
    return Picture(stem, base64.b64encode(png).decode(), width, height, hovers)
