"""Figures as PNG and PDF, without pyplot and whatever the user's matplotlib settings are."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from PIL import Image

from mmr2.report.pages.slim_font import use_slim_font

DPI = 200
FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS", "WenQuanYi Zen Hei")


@contextmanager
def export_settings() -> Iterator[None]:
    """Matplotlib's defaults, with text that stays editable (Type 42) in a PDF."""
    settings = {"pdf.fonttype": 42, "text.parse_math": False, "font.family": _font_families()}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        # The caption still gives a name that no installed font can draw.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def draw_figure(panels: Sequence[Callable[..., object]], size: tuple[float, float], columns: int) -> Figure:
    """Call each panel with ``ax=`` on a grid, and settle the layout once for all formats."""
    figure = Figure(figsize=size, dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)
    grid = figure.add_gridspec(math.ceil(len(panels) / columns), columns)
    for place, draw in enumerate(panels):
        draw(ax=figure.add_subplot(grid[place]))
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    return figure


def png_bytes(figure: Figure) -> bytes:
    """A PNG with a palette, a third of the size, unless a heat map needs full colour."""
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    image = Image.frombuffer("RGBA", size, pixels).convert("RGB")
    if not any(ax.images for ax in figure.axes):
        image = image.quantize(method=Image.Quantize.FASTOCTREE)
        # Quantising averages near-white pixels into the background, which would show as a grey box.
        image.putpalette([255 if level > 250 else level for level in image.getpalette() or []])
    buffer = io.BytesIO()
    image.save(buffer, format="png", dpi=(DPI, DPI))
    return buffer.getvalue()


def pdf_bytes(figure: Figure) -> bytes:
    """A PDF without a date, so that the same results give the same file."""
    use_slim_font(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="pdf", dpi=300, metadata={"CreationDate": None})
    return buffer.getvalue()


@cache
def _font_families() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *[name for name in FALLBACK_FONTS if name in installed][:1]]
