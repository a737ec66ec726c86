"""Text and tables that can be shown in more lines or fewer, and the sharing of a screen among them."""

import re
import textwrap
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_CELL = 24
_P_VALUES = re.compile(r"(^|_)p($|_)")
_ROUNDING = 1e-13


class Block(Protocol):
    def lines(self, width: int, height: int) -> list[str]:
        """At most ``height`` lines, unless the block cannot be said in so few."""

    def whole(self) -> list[str]:
        """With nothing left out, and no line broken."""


@dataclass(frozen=True)
class Text:
    """It is cut short only if it has a ``least`` number of lines."""

    text: str
    least: int | None = None

    def lines(self, width: int, height: int) -> list[str]:
        return wrapped(self.text, width, None if self.least is None else max(height, self.least))

    def whole(self) -> list[str]:
        return [self.text]


@dataclass(frozen=True, eq=False)
class Table:
    """Its first rows and first columns matter most. ``file`` holds it whole."""

    title: str
    table: "pd.DataFrame"
    file: str
    order: str = ""
    """Says which rows these are when some are left out, such as "strongest"."""

    def lines(self, width: int, height: int) -> list[str]:
        if self.table.empty:
            return []
        shown = self.table.head(max(height - 3, 1))
        columns = [_column(name, cells, _LONGEST_CELL) for name, cells in shown.items()]
        while len(columns) > 1 and sum(len(cells[0]) + 1 for cells in columns) > width + 1:
            columns.pop()
        rows = f", {self.order or 'first'} {len(shown):,} of {len(self.table):,} rows"
        title = f"{self.title} ({self.file}{rows * (len(shown) < len(self.table))})"
        return ["", *wrapped(title, width, 1), *_rows(columns)]

    def whole(self) -> list[str]:
        if self.table.empty:
            return []
        columns = [_column(name, cells, None) for name, cells in self.table.items()]
        return ["", f"{self.title} ({self.file})", *_rows(columns)]


def shared(blocks: Sequence[Block], width: int, height: int) -> list[list[str]]:
    """The lines of each block. Each starts at its smallest, and they take the spare lines in turn."""
    shown = [block.lines(width, 0) for block in blocks]
    for is_text in (False, True):  # a warning or a row is worth more than the end of a sentence
        waiting = deque(index for index, block in enumerate(blocks) if isinstance(block, Text) == is_text)
        while waiting and sum(map(len, shown)) < height:
            index = waiting.popleft()
            if len(more := blocks[index].lines(width, len(shown[index]) + 1)) > len(shown[index]):
                shown[index] = more
                waiting.append(index)
    return shown


def wrapped(text: str, width: int, height: int | None = None) -> list[str]:
    """A path or flag is never broken, so that it can be copied."""
    lines = textwrap.wrap(text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    if height is None or len(lines) <= height:
        return lines
    rest = " ".join([lines[height - 1], *(line.strip() for line in lines[height:])])
    return [*lines[: height - 1], _clipped(rest, width)]


def _clipped(text: str, width: int | None) -> str:
    return text if width is None or len(text) <= width else text[: width - 1] + "…"


def _column(name: object, cells: "pd.Series", longest: int | None) -> list[str]:
    if cells.dtype.kind == "f" and not _P_VALUES.search(str(name)):
        cells = cells.mask(cells.abs() < _ROUNDING, 0.0)
    texts = ["NA" if missing else _cell(cell) for cell, missing in zip(cells, cells.isna(), strict=True)]
    texts = [_clipped(text.replace("\n", " "), longest) for text in [str(name), *texts]]
    width, is_number = max(map(len, texts)), cells.dtype.kind in "iuf"
    return [text.rjust(width) if is_number else text.ljust(width) for text in texts]


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.3f}" if abs(value) >= 1e-3 or value == 0 else f"{value:.1e}"


def _rows(columns: list[list[str]]) -> list[str]:
    return [" ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
