"""Floating-point numbers as text, a column at a time."""

import math
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Floats, Ints

SCAN_DIGITS = 6
_EXPONENTS = np.arange(-99, 100)


def format_numbers(values: Floats, digits: int) -> pa.Array:
    """``values`` to ``digits`` significant digits; NaN becomes null."""
    if digits == SCAN_DIGITS:
        return _scientific(values)
    return pa.array(_round(values, digits), from_pandas=True).cast(pa.string())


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


@cache
def _pieces() -> tuple[Ints, Ints, Ints]:
    """The four bytes of "1.23", of "456e" and of "-07", each as one word."""
    leading = "".join(f"{number // 100}.{number % 100:02}" for number in range(1000))
    trailing = "".join(f"{number:03}e" for number in range(1000))
    exponents = "".join(f"{exponent:+03}\0" for exponent in _EXPONENTS)
    first, second, third = (np.frombuffer(text.encode(), "<u4") for text in (leading, trailing, exponents))
    return first, second, third


def _scientific(values: Floats) -> pa.Array:
    """As "%.5e", put together from tables: general formatting would take a fifth of a scan's time.

    An Arrow string view is a length and then up to twelve bytes, which is just enough for -1.23456e-07.
    """
    size = np.abs(values)
    unusual = np.flatnonzero(~((size > 1e-98) & (size < 1e98)) & (size != 0))
    size[unusual] = 0
    exponent = np.floor(np.log10(size + (size == 0))).astype(np.intp) - _EXPONENTS[0]
    mantissa = np.rint(size * (10.0 ** (5 - _EXPONENTS))[exponent]).astype(np.intp)
    carried = np.flatnonzero(mantissa == 1_000_000)
    mantissa[carried] = 100_000
    exponent[carried] += 1

    leading, trailing, exponents = _pieces()
    high = mantissa // 1000
    views = np.empty((len(values), 4), "<u4")
    views[:, 0] = 11
    views[:, 1], views[:, 2], views[:, 3] = (
        leading[high],
        trailing[mantissa - 1000 * high],
        exponents[exponent],
    )
    negative = np.flatnonzero(values < 0)
    characters = views.view(np.uint8)
    characters[negative, 5:] = characters[negative, 4:-1]
    characters[negative, 4], views[negative, 0] = ord("-"), 12

    texts = [None if math.isnan(value) else f"{value:.5e}" for value in values[unusual].tolist()]
    cells = pa.Array.from_buffers(pa.string_view(), len(values), [None, pa.py_buffer(views)]).cast(
        pa.string()
    )
    if not texts:
        return cells
    mask = np.zeros(len(values), bool)
    mask[unusual] = True
    return pc.replace_with_mask(cells, pa.array(mask), pa.array(texts, pa.string()))
