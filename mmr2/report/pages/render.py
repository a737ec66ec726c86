"""A Page as one HTML file that loads nothing from outside."""

import base64
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import jinja2

from mmr2._version import __version__
from mmr2.report.files.folder import unique_names
from mmr2.report.pages.blocks import Block, Explorer, Figure, Hover, Page, within
from mmr2.report.pages.cells import table_columns
from mmr2.report.pages.export import draw_figure, export_settings, pdf_bytes, png_bytes

REPORT_FILE = "report.html"
PIXELS_PER_INCH = 125


class Folder(Protocol):
    def holds(self, name: str) -> bool: ...

    def write_bytes(self, name: str, data: bytes) -> None: ...


@dataclass(frozen=True)
class Picture:
    """A drawn figure."""

    file_stem: str
    png_base64: str
    width: int
    height: int
    hovers: list[Hover]
    """Placed in per cent from the top left corner."""


def write_page(
    page: Page, folder: Folder, name: str = REPORT_FILE, drawn: Mapping[str, Picture] | None = None
) -> None:
    """Write under ``figures/`` each figure that is not yet ``drawn``, then the self-contained page."""
    blocks = list(within(block for section in page.sections for block in section.blocks))
    figures = [block for block in blocks if isinstance(block, Figure)]
    if len({figure.name for figure in figures}) < len(figures):
        raise ValueError(f"Figures of one page need distinct names: {[figure.name for figure in figures]}")
    pictures = dict(drawn or {})
    pictures |= draw_figures([figure for figure in figures if figure.name not in pictures], folder)
    html = _template().render(
        page=page,
        sections=[section for section in page.sections if section.blocks],
        pictures=pictures,
        explorable=any(isinstance(block, Explorer) for block in blocks),
    )
    folder.write_bytes(name, html.encode())


def draw_figures(blocks: Iterable[Block], folder: Folder, tag: str = "") -> dict[str, Picture]:
    """Write the figures among ``blocks``. ``tag`` ends their file names, to keep them apart from others."""
    if not (figures := {block.name: block for block in within(blocks) if isinstance(block, Figure)}):
        return {}
    stems = unique_names(list(figures))
    with export_settings():
        return {name: _draw(each, f"figures/{stems[name]}{tag}", folder) for name, each in figures.items()}


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mmr2.report.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    known = {"table_columns": table_columns, "kind": lambda each: type(each).__name__, "version": __version__}
    return environment.get_template("page.html", globals=known)


def _draw(figure: Figure, stem: str, folder: Folder) -> Picture:
    drawn = draw_figure([figure.draw] if callable(figure.draw) else figure.draw, figure.size, figure.columns)
    png = png_bytes(drawn)
    to_fraction = drawn.axes[0].transData + drawn.transFigure.inverted()
    places = [100 * to_fraction.transform((hover.x, hover.y)) for hover in figure.hovers]
    hovers = [Hover(x, 100 - y, hover.text) for (x, y), hover in zip(places, figure.hovers, strict=True)]
    folder.write_bytes(f"{stem}.png", png)
    folder.write_bytes(f"{stem}.pdf", pdf_bytes(drawn))
    width, height = (round(inches * PIXELS_PER_INCH) for inches in figure.size)
    return Picture(stem, base64.b64encode(png).decode(), width, height, hovers)
