"""Covariates that are dates, and factors that leave little to explain."""

import re

import pandas as pd

from mmr2.errors import InputError
from mmr2.notes import Note, warning

_TIME = r"(?:[ T][0-9]{1,2}:[0-9]{2}.*)?"
_SPELLINGS = {
    r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})": ("%Y %m %d",),
    r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})": ("%Y %m %d",),
    r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{4})": ("%d %m %Y",),
    r"([0-9]{1,2})[-/]([0-9]{1,2})[-/]([0-9]{4})": ("%d %m %Y", "%m %d %Y"),
    r"([0-9]{1,2})[/.]([0-9]{1,2})[/.]([0-9]{2})": ("%d %m %y", "%m %d %y"),
    r"([0-9]{1,2})[-/. ]*([A-Za-z]{3})[a-z]*[-/., ]*([0-9]{4})": ("%d %b %Y",),
    r"([0-9]{1,2})[-/. ]*([A-Za-z]{3})[a-z]*[-/., ]*([0-9]{2})": ("%d %b %y",),
    r"([A-Za-z]{3})[a-z]*\.? ([0-9]{1,2}),? ([0-9]{4})": ("%b %d %Y",),
}
_MANY_LEVELS = 1 / 3
_FEWEST_LEVELS = 5


def prepare_covariates(covariates: pd.DataFrame, factors: set[str]) -> tuple[pd.DataFrame, list[Note]]:
    """The covariates with dates as days, unless they are among the ``factors``, and what to tell the user."""
    days, notes = {}, []
    for name, column in covariates.items():
        if name not in factors and (dates := _as_dates(column)) is not None:
            days[name] = (dates - dates.min()).dt.days.astype(float)
            text = f"{name!r} holds dates, which are used as days since {dates.min():%Y-%m-%d}."
            notes.append(Note(text, f"--factor {name!r} makes each date a level.", subject="covariates"))
        elif not pd.api.types.is_numeric_dtype(column):
            notes += _many_levels(column)
    return covariates.assign(**days), notes


def _as_dates(column: pd.Series) -> pd.Series | None:
    values = column.dropna().unique()
    texts = pd.Series([f"{x:.15g}" if isinstance(x, float) else str(x) for x in values], values, dtype=object)
    for spelling, forms in _SPELLINGS.items():
        if texts.empty or not any(re.fullmatch(spelling + _TIME, text) for text in texts.iloc[:3]):
            continue
        parts = texts.str.extract(f"^{spelling}{_TIME}$")
        joined = parts[0].str.cat(parts[[1, 2]], sep=" ")
        readings = [pd.to_datetime(joined, format=form, errors="coerce") for form in forms]
        if whole := [dates for dates in readings if dates.notna().all()]:
            _check_one_reading(column, whole)
            return pd.Series(whole[0].reindex(column).to_numpy(), column.index)
        best = max(readings, key=lambda dates: dates.count())
        if not pd.api.types.is_numeric_dtype(column) and 2 * best.count() > len(best):
            raise InputError(
                f"The covariate {column.name!r} holds dates, but also {texts[best.isna()].iloc[0]!r}. "
                f"Write all its dates alike, or give --factor {column.name!r} to make each value a level."
            )
    return None


def _check_one_reading(column: pd.Series, readings: list[pd.Series]) -> None:
    if len(readings) > 1 and (differing := readings[0].index[readings[0] != readings[1]]).size:
        raise InputError(
            f"The dates in {column.name!r}, such as {differing[0]!r}, could have the day or the month "
            f"first. Write them as 2024-12-31, or give --factor {column.name!r} for a level each."
        )


def _many_levels(column: pd.Series) -> list[Note]:
    levels, records = column.nunique(), column.count()
    if levels < _FEWEST_LEVELS or levels <= _MANY_LEVELS * records:
        return []
    text = (
        f"The factor {column.name!r} has {levels:,} levels for {records:,} records, so it uses up much of "
        "the data, and R² and tests become unreliable."
    )
    return [warning(text, "Give it as numbers, merge its levels, or leave it out.", subject="covariates")]
