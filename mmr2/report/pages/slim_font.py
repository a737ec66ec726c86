"""A cut-down copy of the default font, which makes PDFs several times faster to write.

To embed editable text, matplotlib parses the whole 6,000-glyph font for every PDF. That took half
the time of a report.
"""

import atexit
import shutil
import string
import tempfile
from functools import cache
from pathlib import Path

from fontTools import subset  # type: ignore[import-untyped]
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.text import Text

CHARACTERS = frozenset(string.printable + "²³₀₁₂−–…×±Δβλρσχ")


def use_slim_font(figure: Figure) -> None:
    """Switch each text that is in the default font and needs no other character."""
    default = findfont(FontProperties())
    for text in figure.findobj(Text):
        font = text.get_fontproperties()
        if CHARACTERS.issuperset(text.get_text()) and findfont(font) == default:
            # The font is now a key of findfont's cache, and changing it would make each later search miss.
            slim = font.copy()
            slim.set_file(_slim_copy(str(default)))
            text.set_fontproperties(slim)


@cache
def _slim_copy(font_file: str) -> Path:
    options = subset.Options(legacy_kern=True, glyph_names=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    folder = tempfile.mkdtemp(prefix="mmr2-font-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder, "slim.ttf")
    with subset.load_font(font_file, options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(text="".join(CHARACTERS))
        subsetter.subset(font)
        font.save(path)
    return path
