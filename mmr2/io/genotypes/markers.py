"""The marker table."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Ints
from mmr2.io.genotypes.positions import read_positions
from mmr2.io.text.cells import Cells, matches, strings

_UNKNOWN = ("", ".", "NA", "N/A", "NaN", "nan", "n/a", "---")


def _known(cells: Cells | None, count: int, unknown: tuple[str, ...] = _UNKNOWN) -> Cells:
    if cells is None:
        return pa.nulls(count, pa.large_string())
    cells = cells.cast(pa.large_string())
    absent = pc.is_in(cells, pa.array(unknown, cells.type))
    return pc.if_else(absent, pa.scalar(None, cells.type), cells) if pc.any(absent).as_py() else cells


def _plain_chromosomes(cells: Cells) -> Cells:
    """pandas writes 1.0 in a column that has gaps, and a spreadsheet 1.00E+00 or #N/A."""
    distinct = cells.unique()
    odd = matches(distinct, r"^[0-9]+\.0+$|^[0-9](\.[0-9]+)?[eE]\+[0-9]{1,2}$|^[０-９]+$|^#.*[!?A]$")
    if not odd.any():
        return cells
    plain = [
        name if not strange else None if name[0] == "#" else f"{float(name):.15g}"
        for name, strange in zip(distinct.to_pylist(), odd, strict=True)
    ]
    return strings(plain).take(pc.index_in(cells, distinct))


def marker_table(
    names: Cells,
    *,
    chrom: Cells | None = None,
    pos: Cells | None = None,
    effect: Cells | None = None,
    other: Cells | None = None,
) -> pd.DataFrame:
    """Build the table from pyarrow arrays; ``pos`` holds numbers. A marker without a name gets chrom:pos."""
    count = len(names)
    names, chrom = _known(names, count, ("", ".")), _plain_chromosomes(_known(chrom, count))
    pos = pa.nulls(count, pa.int64()) if pos is None else pos
    if not pa.types.is_floating(pos.type):
        pos = pos.cast(pa.int64())
    if pc.any(pc.less(pos, 0)).as_py():
        pos = pc.if_else(pc.less(pos, 0), pa.scalar(None, pos.type), pos)
    if names.null_count:
        names = pc.coalesce(place_names(names, chrom, pos), numbered_markers(count))
    columns = {
        "marker": names,
        "chrom": chrom,
        "pos": pos,
        "effect_allele": _known(effect, count),
        "other_allele": _known(other, count),
    }
    dtypes = {
        pa.large_string(): pd.StringDtype("pyarrow"),
        pa.int64(): pd.Int64Dtype(),
        pa.float64(): pd.Float64Dtype(),
    }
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
    """Positions as integers, for the formats that are always in base pairs."""
    return read_positions(cells, lines, name, note, unit="bp", decimal=decimal)[0]
