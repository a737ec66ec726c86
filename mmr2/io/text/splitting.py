"""Lines to cells: finding the separator, and splitting with or without quotes."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Ints
from mmr2.io.options import WHITESPACE
from mmr2.io.text.cells import Cells, looks_like_text, looks_numeric, strings, to_mask
from mmr2.io.text.files import Chunk, TextFile

_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
_EXCEL_TEXT = re.compile(rb'"=""([^"\n]*)"""|(?<![^\n,;\t])="([^"\n]*)"')
_SNIFFED_CHARACTERS = 20_000


class Rows(NamedTuple):
    """Rows of any length: row i is ``cells[starts[i] : starts[i] + widths[i]]``, from line ``lines[i]``."""

    lines: Ints
    starts: Ints
    widths: Ints
    cells: Cells

    def filled(self) -> Ints:
        """Each row's width without the empty cells at its end."""
        last = self.starts + self.widths - 1
        if not pc.any(pc.equal(self.cells.take(last), "")).as_py():
            return self.widths
        places = np.flatnonzero(to_mask(pc.not_equal(self.cells, "")))
        return np.asarray(places[np.searchsorted(places, last, side="right") - 1] - self.starts + 1)

    def lists(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells."""
        cells = self.cells.to_pylist()
        for line, start, width in zip(self.lines, self.starts, self.widths, strict=True):
            yield int(line), cells[start : start + width]


def detect_separator(file: TextFile) -> str:
    """The separator of a file's first lines."""
    if file.is_workbook:
        return "\t"
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?', file.head[0][1]):
        return declared[1]
    lines = [line for _, line in file.head if not line.startswith("#")] or [file.head[-1][1]]
    lines = [_QUOTED.sub("q", line[:_SNIFFED_CHARACTERS]).strip(" ") for line in lines]
    given = file.options.separator
    if given and any(given in line.strip() for line in lines[-2:]):
        return given
    if _is_one_column_of_decimals(lines, file):
        return WHITESPACE
    for separator in "\t;,|":
        if 2 * sum(separator in line.strip() for line in lines) > len(lines) or _ends_rows(lines, separator):
            return WHITESPACE if _is_spaced(lines, separator) else separator
    return WHITESPACE


def _is_one_column_of_decimals(lines: list[str], file: TextFile) -> bool:
    """Whether lines such as 9,25 are one number each. Where they could as well be two, the user is asked."""
    body = [line for line in lines[1:] if looks_like_text(line) or "," in line]
    if not body or not all(re.fullmatch("-?[0-9]+,[0-9]+", line) for line in body):
        return False
    if file.options.decimal == "," or "," not in lines[0] or not all(map(looks_numeric, lines[1:])):
        return looks_numeric(lines[0]) or "," not in lines[0]
    if looks_numeric(lines[0]) and len({line.split(",")[0] for line in lines}) < len(lines):
        problem = f"{lines[0]!r} could be one number or two. Give --decimal ',' or --separator comma."
        raise file.error(file.head[0][0], problem)
    return False


def _ends_rows(lines: Sequence[str], separator: str) -> bool:
    """Whether the separator is on every line, though mostly beside an empty cell."""
    return all(separator in line for line in lines) and separator in lines[0].strip()


def _is_spaced(lines: Sequence[str], separator: str) -> bool:
    """Whether spaces part the cells, although ``separator`` is on most lines."""
    words = [line.split() for line in lines]
    if separator == ",":
        decimal_commas = all(looks_numeric(w) for row in words for w in row if "," in w)
        return decimal_commas and len(words[-1]) > 1
    if max(map(len, lines)) > _SNIFFED_CHARACTERS / 2:
        return False
    widths = [line.strip().count(separator) + 1 for line in lines]
    even = len({len(row) for row in words}) == 1 and len(words[0]) > 1
    if separator == "\t":
        return even and len(set(widths)) > 1 and len({line.count("\t") for line in lines}) > 1
    return even and separator not in lines[0]


def commonest(values: Sequence[int]) -> int:
    """The most frequent value, or the largest of several."""
    return max((count, value) for value, count in Counter(values).items())[1]


def split_chunk(chunk: Chunk, separator: str, file: TextFile) -> Rows:
    """Split lines into trimmed cells, leaving out the rows that are empty."""
    data = chunk.data
    if separator == WHITESPACE and not data.isascii():
        data = data.replace("\xa0".encode(), b" ")
    if b'"' in data and b'="' in data:
        data = _EXCEL_TEXT.sub(rb'"\1\2"', data)  # ="007", which keeps Excel from dropping the zeros
    if b'"' in data and not _quotes_are_idle(data, separator):
        numbers, lists = _split_quoted(chunk.line, data.decode().split("\n")[:-1], separator, file)
    else:
        lists = _split_plain(data.replace(b'"', b""), separator)
        numbers = np.arange(chunk.line, chunk.line + len(lists))
    cells = lists.flatten()
    spaced = b" " in data or (separator != "\t" and b"\t" in data)
    if not data.isascii() or (spaced and (separator != WHITESPACE or b'"' in data)):
        cells = pc.utf8_trim(cells, " \t\xa0\u200b\u202f\u3000")
    if b"'" in data:  # the apostrophe that keeps a spreadsheet from running a name as a formula
        cells = pc.replace_substring_regex(cells, r"^'(\s*[=@+-])", r"\1")
    offsets = np.asarray(lists.offsets, dtype=np.int64)
    filled = np.concatenate([[0], np.cumsum(to_mask(pc.not_equal(cells, "")), dtype=np.int32)])
    keep = np.diff(filled[offsets]) > 0
    return Rows(numbers[keep], offsets[:-1][keep], np.diff(offsets)[keep], cells)


def _quotes_are_idle(data: bytes, separator: str) -> bool:
    """Whether each pair of quotes wraps a whole cell that needs none, as R writes them."""
    parts = data.split(b'"')
    inside, mark = b"".join(parts[1::2]), separator.encode()
    if len(parts) % 2 == 0 or mark in inside or b"\n" in inside or not all(parts[2::2]):
        return False
    edges = (b"", b"\n", mark)
    whole_cells = all(part[-1:] in edges for part in parts[:-1:2])
    return whole_cells and (separator != WHITESPACE or all(parts[1::2]))


def _split_plain(data: bytes, separator: str) -> Any:
    lines = pc.split_pattern(pa.array([data[:-1]], pa.large_binary()).cast(pa.large_string()), "\n").flatten()
    if separator == WHITESPACE:
        return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    return pc.split_pattern(lines, separator)


def _split_quoted(first: int, lines: list[str], separator: str, file: TextFile) -> tuple[Ints, Any]:
    if separator == WHITESPACE:
        rows = [[bare or inner.replace('""', '"') for inner, bare in _WORD.findall(line)] for line in lines]
        return np.arange(first, first + len(rows)), pa.array(rows, pa.list_(pa.large_string()))
    # A last, empty line lets a quote that is never closed be told from one that closes on the last line.
    reader = csv.reader([*(line + "\n" for line in lines), "\n"], delimiter=separator, skipinitialspace=True)
    numbers, rows = [first], []
    try:
        for row in reader:
            rows.append([cell.replace("\n", " ") for cell in row])
            numbers.append(first + reader.line_num)
    except csv.Error:
        rows.append(["unclosed"])
        numbers.append(0)
    if rows[-1]:
        raise file.error(numbers[-2], 'a quote (") opens and is never closed. Close or remove it.')
    return np.array(numbers[:-1]), pa.array(rows, pa.list_(strings([]).type))
