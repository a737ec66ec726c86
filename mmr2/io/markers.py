"""The marker table."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io.cells import Cells, parse_numbers, quoted
from mmr2.io.options import DETECT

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
    if names.null_count:
        place = pc.binary_join_element_wise(chrom, pos.cast(chrom.type), pa.scalar(":", chrom.type))
        names = pc.coalesce(names, place, numbered_markers(count))
    columns = {
        "marker": names,
        "chrom": chrom,
        "pos": pos,
        "effect_allele": _known(effect, count),
        "other_allele": _known(other, count),
    }
    dtypes = {pa.large_string(): pd.StringDtype("pyarrow"), pa.int64(): pd.Int64Dtype()}
    return pa.table(columns).to_pandas(types_mapper=dtypes.get, use_threads=False)


def numbered_markers(count: int) -> Cells:
    """Names for markers that have none: m1, m2, ..."""
    numbers = pa.array(np.arange(1, count + 1)).cast(pa.large_string())
    return pc.utf8_replace_slice(numbers, 0, 0, "m")


def parse_positions(cells: Cells, lines: Ints | None, name: str, decimal: str | None = ".") -> Cells:
    """Positions as integers. R's 1e+05 is understood, and fractions (cM) are rounded."""
    values, bad = parse_numbers(cells, decimal, DETECT)
    if (bad := bad | (np.abs(values) > 2**53)).any():
        row = int(bad.argmax())
        place = f"row {row + 1}" if lines is None else f"line {lines[row]}"
        raise InputError(f"{name}, {place}: the position {quoted(cells[row].as_py())} is not a number.")
    missing = np.isnan(values) | (values < 0)
    return pa.array(np.rint(np.where(missing, 0, values)).astype(np.int64), mask=missing)
