"""Marker positions and their unit."""

import contextlib
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.io import names
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.text.cells import Cells, detect_decimal, matches, parse_numbers, quoted
from mmr2.io.types import Genotypes
from mmr2.notes import Note, warning

UNKNOWN_UNIT = "unknown"
"""Of positions with decimals, when neither their column's name nor --map-unit says what they measure."""
BASE_PAIRS = {"bp": 1, "kb": 1000, "Mb": 1_000_000}

_UNITS = {"bp": "bp", "kb": "kb", "kbp": "kb", "mb": "Mb", "mbp": "Mb", "cm": "cM", "centimorgan": "cM"}
_PLACE = "(?:physical|genetic|map|chrom|chr)?(?:pos|position|location|distance|dist)?"
_WITH_UNIT = re.compile(f"{_PLACE}(?:in)?({'|'.join(_UNITS)})s?{_PLACE}")
_OTHER_NAMES = frozenset({"mapinfo", "chrompos", "chrpos", "chromosomeposition", "coordinate"})
_LONGEST_IN_KB = 2_000_000


def unit_of(name: str) -> str | None:
    """The unit in a column's name, such as pos_cM or "Position (Mb)"."""
    found = _WITH_UNIT.fullmatch(names.key(name))
    return _UNITS[found[1]] if found else None


def names_position(name: str) -> bool:
    """Whether a column of this name holds positions."""
    return names.key(name) in names.POSITION | _OTHER_NAMES or unit_of(name) is not None


def position_column(labels: Sequence[str], wanted: str | None) -> int | None:
    """Of several columns of positions, that in the ``wanted`` unit, or else the finest physical one."""
    preferred = [wanted or "bp", None, *BASE_PAIRS, "cM"]
    found = [j for j, label in enumerate(labels) if names_position(label)]
    return min(found, key=lambda j: preferred.index(unit_of(labels[j])), default=None)


def read_positions(
    cells: Cells,
    lines: Ints | None,
    name: str,
    note: Callable[[str], None],
    *,
    unit: str | None,
    decimal: str | None = None,
) -> tuple[Cells, str]:
    """Positions and their unit. Whole numbers and base pairs are integers; the rest keep their decimals."""
    with contextlib.suppress(pa.ArrowInvalid):
        return cells.cast(pa.int64()), unit or "bp"
    values, decimal = _numbers(cells, lines, name, decimal, grouped=unit in (None, "bp"))
    fractions = bool((values % 1 > 0).any())
    if unit is None and fractions and np.nanmax(values) < _LONGEST_IN_KB:
        grouped = decimal is None and not matches(cells, r"\.([0-9]{1,2}|[0-9]{4,})$|^0\.").any()
        remedy = "Give --map-unit Mb, kb or cM" + (
            "; if 12.345 means 12345, --decimal ','." if grouped else "."
        )
        note(Note("the positions have decimals, and are kept as they are in an unknown unit.", remedy))
        unit = UNKNOWN_UNIT
    if unit not in (None, "bp") and fractions:
        return pa.array(values, mask=np.isnan(values)), unit
    if fractions or (unit is None and decimal is None and matches(cells, r"\.000$").any()):
        note(warning("positions with decimals were rounded.", "If 12.000 means 12000, give --decimal ','."))
    return pa.array(np.rint(np.nan_to_num(values)).astype(np.int64), mask=np.isnan(values)), unit or "bp"


def _numbers(
    cells: Cells, lines: Ints | None, name: str, decimal: str | None, *, grouped: bool
) -> tuple[Floats, str | None]:
    """R's 1e+05, grouped digits and Axiom's --- are understood."""
    cells = pc.if_else(pc.equal(cells, "---"), "", cells)
    commas = matches(cells, r"^[1-9][0-9]{0,2}(,[0-9]{3})+$").any()
    default = None if not commas else "." if grouped else ","
    values, bad = parse_numbers(cells, detect_decimal(cells, default=default), DETECT)
    if decimal == "," or matches(cells, r"^[0-9]+\.[0-9]{3}\.[0-9]{3}").any():
        decimal = ","
        values, bad = parse_numbers(cells, ".", ReadOptions(decimal=decimal))
    if (bad := bad | (np.abs(values) > 2**53)).any():
        row = int(bad.argmax())
        place = f"row {row + 1}" if lines is None else f"line {lines[row]}"
        raise InputError(f"{name}, {place}: the position {quoted(cells[row].as_py())} is not a number.")
    return values, decimal


def base_pairs_in(genotypes: Genotypes, purpose: str) -> int:
    """The base pairs in one unit of position. ``purpose`` names what needs them, for the error."""
    unit = genotypes.map_unit
    if unit == "cM":
        raise InputError(
            f"{purpose} needs physical positions, but the markers' are in cM. Do without it, or give a --map "
            "in base pairs. If they are not in cM, give --map-unit."
        )
    if unit not in BASE_PAIRS or (unit == "bp" and genotypes.markers["pos"].dtype.kind == "f"):
        raise InputError(
            f"{purpose} needs the unit of the markers' positions, which have decimals and may be in Mb, kb "
            "or cM. Give --map-unit."
        )
    return BASE_PAIRS[unit]


def markers_in_base_pairs(genotypes: Genotypes) -> pd.DataFrame:
    """The marker table for matching by position. Positions in cM or an unknown unit match nothing."""
    markers, size = genotypes.markers, BASE_PAIRS.get(genotypes.map_unit)
    if size is None:
        return markers.assign(pos=pd.array([None] * len(markers), "Int64"))
    return markers if size == 1 else markers.assign(pos=(markers["pos"] * size).round().astype("Int64"))


def position_label(name: str, genotypes: Genotypes | None) -> str:
    """A heading for positions, with their unit where that is known and is not base pairs."""
    unit = "bp" if genotypes is None else genotypes.map_unit
    return name if unit in ("bp", UNKNOWN_UNIT) else f"{name} ({unit})"
