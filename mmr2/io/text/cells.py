"""Text cells to numbers: missing codes, decimal marks and digit grouping."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Floats, Mask
from mmr2.io.options import ReadOptions

Cells: TypeAlias = Any
"""A pyarrow array of strings."""

_WORDS = ("NA", "NaN", "N/A", "#N/A", "#NA", "<NA>", "n.a.", "NULL", "missing")
_FAILURES = (
    "#DIV/0! #VALUE! #REF! #NAME? #NUM! #NULL! #SPILL! #CALC! #ERROR! #NV #WERT! #ZAHL! #BEZUG! #N/D #N/B "
    "#VALEUR! #NOMBRE! #NOM? #¡DIV/0! #¡VALOR! #¡NUM! #¡REF! #VALOR! #VALORE! #DEEL/0! #WAARDE! Err:502"
)
FORMULA_ERRORS = frozenset(_FAILURES.split())
"""What a spreadsheet leaves where a formula failed, in its commoner languages."""
_ANY_MISSING = {"", ".", *FORMULA_ERRORS} | {f for w in _WORDS for f in (w, w.lower(), w.upper(), w.title())}
# These can be the level of a factor, so they are missing only among numbers.
_NUMBER_MISSING = _ANY_MISSING | {"-", "--", "–", "—", "?", "None", "none", "ND", "nd", "n.d.", "-nan"}

_PLAIN = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
_COMMA = r"^[+−-]?([0-9]*|[0-9]{1,3}([. \x{a0}\x{202f}][0-9]{3})+),[0-9]+([eE][+-]?[0-9]+)?$"
_POINT = r"^[+−-]?[0-9,]*\.[0-9]+([eE][+-]?[0-9]+)?$"
_EITHER = r"^[+−-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_GROUPED = r"^[+-]?[1-9][0-9]{0,2}(%s[0-9]{3})+(%s[0-9]*)?$"
_SPACES = r"[ '’\x{a0}\x{202f}\x{2009}]"
_NUMBER_LIKE = re.compile(r"[+−-]?(\d+([.,．]\d+| \d{3}(?!\d))*\.?|[.,]\d+)([eE][+-]?\d+)?")


class Numbers(NamedTuple):
    """Parsed cells. ``values`` is NaN where a cell is missing or ``bad``."""

    values: Floats
    bad: Mask


def strings(texts: Iterable[str | None]) -> Cells:
    """Python strings as cells."""
    return pa.array(list(texts), pa.large_string())


def to_mask(flags: Any) -> Mask:
    """A pyarrow boolean array as numpy's, with null as false."""
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)


def matches(cells: Cells, pattern: str) -> Mask:
    """Which cells match a regular expression."""
    return to_mask(pc.match_substring_regex(cells, pattern))


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number in some convention."""
    return _NUMBER_LIKE.fullmatch(cell) is not None


def looks_like_text(cell: str) -> bool:
    """Whether a cell is neither a number nor a missing code."""
    return cell not in _NUMBER_MISSING and not looks_numeric(cell)


def missing_codes(options: ReadOptions, *, numeric: bool) -> set[str]:
    """The cells that mean missing in a column of numbers, or of text."""
    return {*(_NUMBER_MISSING if numeric else _ANY_MISSING), *options.na_values} - {*options.real_values}


def blank_missing(cells: Cells, options: ReadOptions, *, numeric: bool = False) -> Cells:
    """The cells with null for each missing code."""
    missing = pc.is_in(cells, pa.array(missing_codes(options, numeric=numeric), cells.type))
    return pc.if_else(missing, pa.scalar(None, cells.type), cells) if pc.any(missing).as_py() else cells


def detect_decimal(cells: Cells, *, default: str | None) -> str | None:
    """The decimal mark that the cells show. Cells such as 1,234 show none."""
    if not pc.any(pc.match_substring(cells, ",")).as_py():
        return "." if default == "," and _sure_points(cells).any() else default
    commas = (matches(cells, _COMMA) & ~matches(cells, _EITHER)).sum()
    points = _sure_points(cells).sum()
    return "," if commas > points else "." if points else default


def _sure_points(cells: Cells) -> Mask:
    return matches(cells, _POINT) & ~matches(cells, _EITHER)


def parse_numbers(cells: Cells, decimal: str | None, options: ReadOptions) -> Numbers:
    """Parse cells, given the decimal mark that was detected. ``options.decimal`` takes its place."""
    cells = blank_missing(cells, options, numeric=True)
    present = to_mask(cells.is_valid())
    values = _cast(cells) if (options.decimal or decimal) != "," else None
    if values is None:
        cells = _standard_spelling(cells, decimal, options)
        plain = pc.if_else(pc.match_substring_regex(cells, _PLAIN), cells, pa.scalar(None, cells.type))
        values = _floats(plain)
    bad = present & ~np.isfinite(values)
    values[bad] = np.nan
    if codes := [float(code) for code in options.na_values if re.match(_PLAIN, code)]:
        values[np.isin(values, codes)] = np.nan
    return Numbers(values, bad)


def _floats(cells: Cells) -> Floats:
    return np.array(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False), dtype=np.float64)


def _cast(cells: Cells) -> Floats | None:
    try:
        _floats(cells[:64])  # failing is slow, so text is found out on a few cells
        return _floats(cells)
    except pa.ArrowInvalid:
        return None


def _standard_spelling(cells: Cells, detected: str | None, options: ReadOptions) -> Cells:
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(cells, "^[−–]", "-")
        for wide, narrow in zip("０１２３４５６７８９．－", "0123456789.-", strict=True):
            cells = pc.replace_substring(cells, wide, narrow)
    cells = _ungroup(cells, _SPACES, "[.,]")
    decimal = options.decimal or detected
    if decimal == ".":
        return _ungroup(cells, ",", r"\.")
    if decimal is None:
        return cells
    if options.decimal is None and not matches(cells, r"[0-9]\.[0-9]{3}[.,][0-9]").any():
        # Among decimal commas 1.234 may be either a thousand or one, so it is left unread.
        doubtful = pc.and_(pc.match_substring_regex(cells, _EITHER), pc.match_substring(cells, "."))
        cells = pc.if_else(doubtful, pa.scalar(None, cells.type), cells)
    elif detected == "." and _sure_points(cells).any():
        return cells  # --decimal was meant for another file of the run
    return pc.replace_substring(_ungroup(cells, r"\.", ","), ",", ".")


def _ungroup(cells: Cells, group: str, decimal: str) -> Cells:
    grouped = pc.match_substring_regex(cells, _GROUPED % (group, decimal))
    if not pc.any(grouped).as_py():
        return cells
    return pc.if_else(grouped, pc.replace_substring_regex(cells, group, ""), cells)


def not_a_number(cell: str) -> str:
    """Why a cell could not be read as a number, and what to do."""
    if re.match(_EITHER, cell):
        return (
            f"{cell!r} could have a decimal mark or a thousands separator. "
            "Give --decimal ',' or --decimal '.' to say which is the decimal mark."
        )
    return (
        f"{quoted(cell)} is not a finite number. Correct it, or give it to --na-values if it means missing."
    )


def quoted(cell: object) -> str:
    """A cell for a message: in quotes, without control characters, and not too long."""
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")
