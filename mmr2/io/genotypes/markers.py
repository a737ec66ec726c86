"""The marker table."""

import contextlib
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.text.cells import Cells, detect_decimal, matches, parse_numbers, quoted
from mmr2.notes import warning

_UNKNOWN = ("", ".", "NA", "N/A", "NaN", "nan")


def _known(cells: Cells | None, count: int, unknown: tuple[str, ...] = _UNKNOWN) -> Cells:
    if cells is None:
        return pa.nulls(count, pa.large_string())
    cells = cells.cast(pa.large_string())
    absent = pc.is_in(cells, pa.array(unknown, cells.type))
    return pc.if_else(absent, pa.scalar(None, cells.type), cells) if pc.any(absent).as_py() else cells


def marker_table(
    names: Cells,
    *,
    chrom: Cells | None = None,
    pos: Cells | None = None,
    effect: Cells | None = None,
    other: Cells | None = None,
) -> pd.DataFrame:
    """Build the table from pyarrow arrays; ``pos`` holds integers. A marker without a name gets chrom:pos."""
    count = len(names)
    names, chrom = _known(names, count, ("", ".")), _known(chrom, count)
    pos = pa.nulls(count, pa.int64()) if pos is None else pos.cast(pa.int64())
    if pc.any(pc.less(pos, 0)).as_py():
        pos = pc.if_else(pc.less(pos, 0), pa.scalar(None, pos.type), pos)
    if pc.any(pc.ends_with(chrom, ".0")).as_py():  # pandas writes 1.0 in a column that has gaps
        chrom = pc.replace_substring_regex(chrom, r"^([0-9]+)\.0$", r"\1")
    if names.null_count:
        names = pc.coalesce(place_names(names, chrom, pos), numbered_markers(count))
    columns = {
        "marker": names,
        "chrom": chrom,
        "pos": pos,
        "effect_allele": _known(effect, count),
        "other_allele": _known(other, count),
    }
    dtypes = {pa.large_string(): pd.StringDtype("pyarrow"), pa.int64(): pd.Int64Dtype()}
    return pa.table(columns).to_pandas(types_mapper=dtypes.get, use_threads=False)


def place_names(names: Cells, chrom: Cells, pos: Cells) -> Cells:
    """The names, with chrom:pos for those that are missing."""
    if not (names := _known(names, len(names), ("", "."))).null_count:
        return names
    return pc.coalesce(
        names, pc.binary_join_element_wise(chrom, pos.cast(chrom.type), pa.scalar(":", chrom.type))
    )


def name_by_allele(names: Cells, rows: Ints, alleles: Cells) -> Cells:
    """Add "_allele" to the names of markers that were split from one row."""
    split = pa.array(np.bincount(rows)[rows] > 1)
    return pc.if_else(split, pc.binary_join_element_wise(names, alleles, pa.scalar("_", names.type)), names)


def numbered_markers(count: int) -> Cells:
    """Names for markers that have none: m1, m2, ..."""
    numbers = pa.array(np.arange(1, count + 1)).cast(pa.large_string())
    return pc.utf8_replace_slice(numbers, 0, 0, "m")


def parse_positions(
    cells: Cells, lines: Ints | None, name: str, note: Callable[[str], None], decimal: str | None = None
) -> Cells:
    """Positions as integers. R's 1e+05 and grouped digits are understood, and fractions (cM) are rounded."""
    with contextlib.suppress(pa.ArrowInvalid):
        return cells.cast(pa.int64())
    comma_groups = matches(cells, r"^[1-9][0-9]{0,2}(,[0-9]{3})+$").any()
    values, bad = parse_numbers(cells, detect_decimal(cells, default="." if comma_groups else None), DETECT)
    if decimal == "," or matches(cells, r"^[0-9]+\.[0-9]{3}\.[0-9]{3}").any():
        decimal = ","
        values, bad = parse_numbers(cells, ".", ReadOptions(decimal=decimal))
    if (bad := bad | (np.abs(values) > 2**53)).any():
        row = int(bad.argmax())
        place = f"row {row + 1}" if lines is None else f"line {lines[row]}"
        raise InputError(f"{name}, {place}: the position {quoted(cells[row].as_py())} is not a number.")
    if (values % 1 > 0).any() or (decimal is None and matches(cells, r"\.000$").any()):
        note(warning("positions with decimals were rounded.", "If 12.000 means 12000, give --decimal ','."))
    return pa.array(np.rint(np.nan_to_num(values)).astype(np.int64), mask=np.isnan(values))
