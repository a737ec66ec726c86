"""The checked values of one column of a file of marker effects."""

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Mask
from mmr2.errors import InputError
from mmr2.io.text.cells import blank_missing, not_a_number, quoted
from mmr2.io.text.columns import Columns

_TRUE, _FALSE = ("true", "t", "yes", "y", "1", "1.0"), ("false", "f", "no", "n", "0", "0.0")


def text(columns: Columns, place: int | None) -> pd.Series:
    if place is None:
        return pd.Series(index=pd.RangeIndex(len(columns)), dtype="string")
    return blank_missing(columns.text(place), columns.options).to_pandas().astype("string")


def numbers(columns: Columns, place: int | None, lowest: float = -np.inf, highest: float = np.inf) -> Floats:
    if place is None:
        return np.full(len(columns), np.nan)
    values, bad = columns.numbers(place)
    if (wrong := bad | (values < lowest) | (values > highest)).any():
        row = int(wrong.argmax())
        cell = columns.text(place)[row].as_py()
        problem = not_a_number(cell) if bad[row] else f"{cell} is out of range. Check --marker-column."
        raise InputError(f"{columns.where(row)}, column {columns.names[place]!r}: {problem}")
    return values


def flags(columns: Columns, place: int | None) -> Mask:
    """An empty cell is false."""
    if place is None:
        return np.zeros(len(columns), bool)
    cells = text(columns, place).str.lower().fillna("false")
    if (wrong := ~cells.isin([*_TRUE, *_FALSE]).to_numpy()).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{columns.where(row)}, column {columns.names[place]!r}: {quoted(cells[row])} is neither true "
            "nor false. Correct it."
        )
    return np.asarray(cells.isin(_TRUE), bool)
