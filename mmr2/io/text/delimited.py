"""The one reader of text tables: it finds where the table starts and streams it in rectangular blocks."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mmr2.arrays import Floats, Ints, Mask
from mmr2.errors import InputError
from mmr2.io.names import MARKER, key, names_samples
from mmr2.io.options import SEPARATORS
from mmr2.io.text.cells import (
    Cells,
    detect_decimal,
    looks_like_text,
    looks_numeric,
    matches,
    not_a_number,
    parse_numbers,
    quoted,
    strings,
)
from mmr2.io.text.files import HEAD_LINES, Chunk, TextFile
from mmr2.io.text.splitting import Rows, commonest, detect_separator, split_chunk
from mmr2.wording import counted

_SNIFFED_CELLS = 500
_COMMENTS = ("#", "```")
_NO_ID = re.compile(r"|-+|units?|\(.*\)|\[.*\]", re.IGNORECASE)
_SUMMARY = r"(?i)^((grand )?(totals?|mean)|sum|average|st\.? ?dev\.?):?$"


class Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: list[str]

    @property
    def trimmed(self) -> list[str]:
        """The cells without the empty ones at the end."""
        end = len(self.cells)
        while end and not self.cells[end - 1]:
            end -= 1
        return self.cells[:end]

    @property
    def has_numbers(self) -> bool:
        """Whether any cell is a number."""
        return any(map(looks_numeric, self.cells[:_SNIFFED_CELLS]))

    @property
    def is_words(self) -> bool:
        """Whether the row has text, and no numbers, after its first cell."""
        cells = [cell for cell in self.cells[1:_SNIFFED_CELLS] if cell]
        return bool(cells) and all(map(looks_like_text, cells))


class Block(NamedTuple):
    """Rows of one width: row i starts at ``cells[starts[i]]`` and comes from line ``lines[i]``."""

    lines: Ints
    starts: Ints
    width: int
    cells: Cells

    def column(self, index: int) -> Cells:
        """One cell of each row."""
        return self.cells.take(self.starts + index)

    def columns_from(self, first: int) -> Cells:
        """The cells from column ``first`` on, row after row."""
        return self.cells.take((self.starts[:, None] + np.arange(first, self.width)).ravel())


class Delimited:
    """A text table. ``head`` holds its first rows, and ``titles`` the lines above them."""

    def __init__(self, file: TextFile, *, separator: str | None = None, line: int | None = None) -> None:
        """``line`` is where the table starts, in a format that says so."""
        self.file = file
        self.separator = separator or detect_separator(file)
        self.top = self._first_rows(line)
        """Titles and head together."""
        start = 0 if line else _first_table_row(self.top)
        self.titles, self.head = self.top[:start], self.top[start:]

    def _first_rows(self, start: int | None) -> list[Row]:
        last = start + HEAD_LINES if start else self.file.head[-1][0]
        first = start or next((number for number, line in self.file.head if not line.startswith("##")), last)
        rows: list[Row] = []
        for chunk in self.file.chunks(first):
            if chunk.line > last or (start and len(rows) > 5):
                break
            wanted = last - chunk.line + 1
            if chunk.data.count(b"\n") > wanted and (cut := _first_lines(chunk.data, wanted)):
                chunk = Chunk(chunk.line, cut)
            rows += [Row(*row) for row in split_chunk(chunk, self.separator, self.file).lists()]
        if not rows:
            raise InputError(f"{self.file.name} is empty.")
        return rows

    @property
    def format(self) -> str:
        """A few words on the layout."""
        names = {character: name for name, character in SEPARATORS.items()}
        separated = f"{names.get(self.separator, repr(self.separator))}-separated table"
        return "Excel worksheet" if self.file.is_workbook else separated

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark of the first rows."""
        cells = (cell for row in self.head for cell in row.cells[:_SNIFFED_CELLS])
        sample = strings(cells)
        # With semicolons, 1,234 is a decimal; with decimal points and no commas, so is 1.234.
        commas = matches(sample, "^[^,]?[0-9]+,[0-9]{3}$").any()
        return detect_decimal(sample, default="." if not commas else "," if self.separator == ";" else None)

    def note_titles(self) -> None:
        """Tell the user of the lines skipped above the table."""
        if titles := [row for row in self.titles if not row.cells[0].startswith((*_COMMENTS, "sep="))]:
            text = quoted(" ".join(titles[0].trimmed))
            self.file.note(f"the table starts on line {self.head[0].line}; {text} above it was skipped.")

    def header(self) -> list[str]:
        """The first row as column names, with "" for R's row names, which have no cell in it."""
        names, body = self.head[0].trimmed, self.head[1:]
        longer = sum(len(row.trimmed) > len(names) for row in body)
        if 2 * longer <= len(body):
            return names
        width = max(len(row.trimmed) for row in body)
        if len(self.head[0].cells) >= commonest([len(row.cells) for row in body]):
            return self.head[0].cells[:width]  # the last columns have no names
        return ["", *names] if commonest([len(row.trimmed) for row in body]) == len(names) + 1 else names

    def below(self, header: Row) -> int:
        """The first line of data under a header, which may have a row of units beneath it."""
        body = [row for row in self.top if row.line > header.line]
        if len(body) < 2 or not _NO_ID.fullmatch(body[0].cells[0]) or body[0].has_numbers:
            return header.line + 1
        self.file.note(f"line {body[0].line} was taken for a row of units and skipped.")
        return body[0].line + 1

    def width(self) -> int:
        """The number of columns of a table without a header."""
        usual = commonest([len(row.cells) for row in self.head])
        return max(len(row.trimmed) for row in self.head if len(row.cells) == usual)

    def rows(self, start: int) -> Iterator[Rows]:
        """The rows from line ``start`` on, whatever their widths."""
        for chunk in self.file.chunks(start):
            yield split_chunk(chunk, self.separator, self.file)

    def blocks(self, start: int, width: int) -> Iterator[Block]:
        """The rows from line ``start`` on, each of which must have ``width`` cells."""
        for chunk in self.file.chunks(start):
            if len((block := self.block(chunk, width)).lines):
                yield block

    def block(self, chunk: Chunk, width: int) -> Block:
        """One chunk's rows, each of which must have ``width`` cells."""
        rows = split_chunk(chunk, self.separator, self.file)
        filled = rows.filled()
        wrong = (rows.widths < width) | (filled > width)
        first = rows.cells.take(rows.starts)
        comment = matches(first, "^(#|```)") & (wrong | ((filled == 1) & (width > 2)))
        comment |= self._summary_rows(first, rows.lines)
        if len(ragged := np.flatnonzero(wrong & ~comment)):
            raise self._ragged(rows, int(ragged[0]), width)
        return Block(rows.lines[~comment], rows.starts[~comment], width, rows.cells)

    def _summary_rows(self, first: Cells, lines: Ints) -> Mask:
        """The totals and means that a spreadsheet has below its data."""
        summary = np.zeros(len(lines), bool)
        summary[-4:] = np.logical_and.accumulate(matches(first[-4:], _SUMMARY)[::-1])[::-1]
        if summary.any():
            self.file.note(f"the summary on line {lines[summary][0]} was left out.")
        return summary

    def _ragged(self, rows: Rows, index: int, width: int) -> InputError:
        found, first = int(rows.widths[index]), rows.cells[int(rows.starts[index])].as_py()
        advice = (
            "The file may be truncated; otherwise complete the row, with NA for what is missing"
            if found < width
            else "Put quotes round a cell that holds the separator"
        )
        return self.file.error(
            int(rows.lines[index]),
            f"the row starting {quoted(first)} has {counted(found, 'cell')} where {width:,} were expected. "
            f"{advice}. It was read as a {self.format}; --separator changes that.",
        )

    def numbers(self, block: Block, first: int) -> Floats:
        """A block's columns from ``first`` on as a (rows, columns) array; text is an error."""
        cells, width = block.columns_from(first), block.width - first
        values, bad = parse_numbers(cells, self.decimal, self.file.options)
        if bad.any():
            row, column = divmod(at := int(bad.argmax()), width)
            problem = f"in column {first + column + 1}, {not_a_number(cells[at].as_py())}"
            raise self.file.error(int(block.lines[row]), problem)
        return values.reshape(len(block.lines), width)


def _first_lines(data: bytes, count: int) -> bytes | None:
    """The first lines, unless they end inside quotes."""
    cut = data[: len(data) - len(data.split(b"\n", count)[-1])]
    return None if cut.count(b'"') % 2 else cut


def _first_table_row(rows: list[Row]) -> int:
    width = commonest([len(row.trimmed) for row in rows[len(rows) // 2 :]])
    for index, row in enumerate(rows[:-1]):
        if not _is_title(row, rows[index + 1 :], width):
            return index
    return 0 if width == 1 else len(rows) - 1


def _is_comment(row: Row) -> bool:
    return row.cells[0] == "#" or (row.cells[0].startswith("#") and not row.has_numbers)


def _is_header(row: Row) -> bool:
    return names_samples(row.cells[0]) or key(row.cells[0]) in MARKER


def _is_title(row: Row, below: list[Row], width: int) -> bool:
    filled = sum(map(bool, row.cells))
    fits = len(row.trimmed) >= width - 1 and len(row.trimmed) <= max(len(other.cells) for other in below)
    if row.cells[0].startswith(("sep=", "```")):
        return True
    if row.cells[0].startswith("#") and (not fits or below[0].is_words or _is_comment(below[0])):
        return not below[0].is_words or not all(other.is_words for other in below) or not fits
    if width == 1:
        return False
    if _is_header(below[0]) and not _is_header(row) and not row.has_numbers and len(below) > 1:
        return True
    if not _is_header(row) and any(_is_header(other) and other.is_words for other in below[:-1][:6]):
        return True
    if filled == 1:
        # One name above two columns may be R's header, which has no cell for the row names.
        return width > 2 or below[0].is_words or len(below[0].trimmed) == 1
    header_below = any(other.is_words and len(other.trimmed) >= width - 1 for other in below[:4])
    if not fits or 2 * filled <= width:
        return header_below
    return (
        row.is_words
        and below[0].is_words
        and len(row.trimmed) < len(below[0].trimmed)
        and (len(below) > 1 and not any(other.is_words for other in below[1:]))
    )
