"""Writes tables as tab-separated text that stays text in a spreadsheet."""

from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Floats
from mmr2.compute.runner import Runner, split

_CELLS_PER_CHUNK = 600_000
# What a spreadsheet would run as a formula. Numbers and the indel alleles + and − are left alone.
_FORMULA = r"^\s*([=@]|[+-].*[^0-9.+-]|[+-][0-9.]+[+-])"
_NEEDS_QUOTES = r'[\t\r\n"]'


def write_tsv(table: pd.DataFrame, stream: BinaryIO, *, digits: int = 10) -> None:
    """UTF-8, numbers to ``digits`` significant digits, and NA for missing or empty."""
    header = _text(pa.array([str(name) for name in table.columns], pa.string()))
    stream.write(("\t".join(header.to_pylist()) + "\n").encode())
    columns = [_as_arrow(column) for _, column in table.items()]

    def lines(start: int, stop: int) -> pa.Buffer:
        return _lines([_cells(column[start:stop], digits) for column in columns])

    spans = split(0, len(table), max(1, _CELLS_PER_CHUNK // max(1, len(columns))))
    for chunk in Runner().map(lines, spans, "Writing"):
        stream.write(chunk)


def _as_arrow(column: pd.Series) -> pa.Array:
    if column.dtype == object:
        column = column.map(str, na_action="ignore").astype(object)
    array = pa.array(column, from_pandas=True)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _cells(column: pa.Array, digits: int) -> pa.Array:
    if pa.types.is_floating(column.type):
        rounded = _round(column.to_numpy(zero_copy_only=False).astype(float), digits)
        return pa.array(rounded, from_pandas=True).cast(pa.string())
    if pa.types.is_integer(column.type) or pa.types.is_boolean(column.type):
        return column.cast(pa.string())
    return _text(column.cast(pa.string()))


def _round(values: Floats, digits: int) -> Floats:
    """Arrow prints the shortest text that gives the number back, so round first."""
    with np.errstate(all="ignore"):
        shift = digits - 1 - np.floor(np.log10(np.abs(values)))
        # Only these powers of ten are exact.
        exact = (shift >= 0) & (shift <= 22)
        power = (10.0 ** np.arange(23))[np.where(exact, shift, 0).astype(np.intp)]
        rounded = np.rint(values * power) / power + 0.0
    others = np.flatnonzero(~exact & np.isfinite(values) & (values != 0))
    rounded[others] = [float(f"{value:.{digits}g}") for value in values[others]]
    return np.asarray(rounded)


def _text(cells: pa.Array) -> pa.Array:
    cells = pc.if_else(pc.equal(cells, ""), pa.scalar(None, pa.string()), cells)
    formula = pc.match_substring_regex(cells, _FORMULA)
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
    return lines.buffers()[2][: np.frombuffer(lines.buffers()[1], np.int32)[len(lines)]]
