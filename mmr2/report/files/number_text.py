"""Floating-point numbers as text, a column at a time."""

import numpy as np
import pyarrow as pa

from mmr2.arrays import Floats

SCAN_DIGITS = 6


def format_numbers(values: Floats, digits: int) -> pa.Array:
    """``values`` to ``digits`` significant digits; NaN becomes null."""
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
