"""Writes tables as tab-separated text that stays text in a spreadsheet."""

from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.compute.runner import Runner, available_cores, split
from mmr2.report.files.number_text import format_numbers

_CELLS_PER_CHUNK = 600_000
# Positions in Mb or cM are written as they were given.
_POSITIONS, _POSITION_DIGITS = ("pos", "start", "end"), 15
# What a spreadsheet would run as a formula. Numbers and the indel alleles + and − are left alone.
FORMULA = r"^\s*([=@]|[+-].*[^0-9.+-]|[+-][0-9.]+[+-])"
_NEEDS_QUOTES = r'[\t\r\n"]'
# Text of only these bytes needs neither search.
_PLAIN = ~np.isin(np.arange(256), list(b'=@+-\t\r\n"'))


def write_tsv(table: pd.DataFrame, stream: BinaryIO, *, digits: int = 10) -> None:
    """UTF-8, numbers to ``digits`` significant digits, and NA for missing or empty."""
    header = _text(pa.array([str(name) for name in table.columns], pa.string()))
    stream.write(("\t".join(header.to_pylist()) + "\n").encode())
    columns = [_as_arrow(column) for _, column in table.items()]
    precision = [_POSITION_DIGITS if name in _POSITIONS else digits for name in table.columns]

    def lines(start: int, stop: int) -> pa.Buffer:
        return _lines(
            [_cells(column[start:stop], kept) for column, kept in zip(columns, precision, strict=True)]
        )

    spans = split(0, len(table), max(1, _CELLS_PER_CHUNK // max(1, len(columns))))
    for chunk in Runner(min(pa.cpu_count(), available_cores())).map(lines, spans, "Writing"):
        stream.write(chunk)


def _as_arrow(column: pd.Series) -> pa.Array:
    if column.dtype == object:
        column = column.map(str, na_action="ignore").astype(object)
    # Floats keep their NaN, which spares a copy.
    array = pa.array(column.to_numpy()) if column.dtype == float else pa.array(column, from_pandas=True)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _cells(column: pa.Array, digits: int) -> pa.Array:
    if pa.types.is_floating(column.type):
        return format_numbers(np.asarray(column.to_numpy(zero_copy_only=False), float), digits)
    if pa.types.is_integer(column.type) or pa.types.is_boolean(column.type):
        return column.cast(pa.string())
    return _text(column.cast(pa.string()))


def _text(cells: pa.Array) -> pa.Array:
    cells = pc.if_else(pc.equal(cells, ""), "NA", cells)
    if _PLAIN[np.frombuffer(_characters(cells), np.uint8)].all():
        return pc.fill_null(cells, "NA")
    formula = pc.match_substring_regex(cells, FORMULA)
    if pc.any(formula).as_py():
        cells = pc.if_else(formula, pc.binary_join_element_wise("'", cells, ""), cells)
    awkward = pc.match_substring_regex(cells, _NEEDS_QUOTES)
    if pc.any(awkward).as_py():
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
        cells = pc.if_else(awkward, quoted, cells)
    return pc.fill_null(cells, "NA")


def _lines(columns: list[pa.Array]) -> pa.Buffer:
    last = pc.binary_join_element_wise(pc.fill_null(columns[-1], "NA"), "\n", "")
    lines = pc.binary_join_element_wise(
        *columns[:-1], last, "\t", null_handling="replace", null_replacement="NA"
    )
    return _characters(lines)


def _characters(cells: pa.Array) -> pa.Buffer:
    """The bytes of all the cells, end to end."""
    _, offsets, characters = cells.buffers()
    first, last = np.frombuffer(offsets, np.int32)[[cells.offset, cells.offset + len(cells)]]
    return characters[first:last] if last > first else pa.py_buffer(b"")
