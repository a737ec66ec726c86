"""Traits that are written as two words, such as yes and no."""

import pandas as pd

from mmr2.case_status import case_status
from mmr2.errors import InputError
from mmr2.notes import Note
from mmr2.wording import listed


def as_numbers(column: pd.Series) -> tuple[pd.Series, tuple[Note, ...]]:
    """The column, with two words as 0 and 1, and a note of which is which."""
    if pd.api.types.is_numeric_dtype(column):
        return column, ()
    words = sorted(column.dropna().str.casefold().unique())
    if len(words) != 2:
        raise InputError(
            f"The column holds text, such as {listed(column.dropna().unique()[:3])}; a trait must be "
            "numbers, or two words such as yes and no."
        )
    try:
        status = case_status(column)
    except InputError:  # words that do not say which is the case go by the alphabet, as in R
        status = case_status(column, case=words[1])
    assert status is not None
    text = f"{status.case!r} was read as 1 and {status.control!r} as 0."
    return status.values, (Note(text, subject=str(column.name)),)
