"""Numbers and tables as the text that a reader sees."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from mmr2.report.pages.blocks import Table


@dataclass(frozen=True)
class Column:
    """A table column, ready to show."""

    label: str
    numeric: bool
    cells: list[str]
    links: Mapping[str, str] = field(default_factory=dict)


def number(value: float, spec: str = "") -> str:
    """Format by ``spec``, or to about three significant digits, with a true minus sign."""
    if math.isnan(value):
        return "NA"
    text = format(value, spec or _default_spec(value))
    rounds_to_zero = not text.strip("-0.%")
    return text.lstrip("-") if rounds_to_zero else text.replace("-", "−")


def in_words(names: Sequence[object], limit: int = 8) -> str:
    """For example "a, b and c", or "a, b and 12 more"."""
    words = [str(name) for name in names[:limit]]
    if len(names) > limit:
        words.append(f"{len(names) - limit:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def table_columns(table: Table) -> list[Column]:
    """Format the rows that the page shows."""
    shown = table.frame.head(table.max_rows)
    return [
        replace(
            _column(values, table.labels.get(name, str(name)), table.formats.get(name, "")),
            links=table.links.get(name, {}),
        )
        for name, values in shown.items()
    ]


def _column(values: pd.Series, label: str, spec: str) -> Column:
    if pd.api.types.is_bool_dtype(values):
        return Column(label, False, ["" if pd.isna(value) else "yes" if value else "no" for value in values])
    if not pd.api.types.is_numeric_dtype(values):
        return Column(label, False, ["" if pd.isna(value) else str(value) for value in values])
    spec = spec or (",.0f" if pd.api.types.is_integer_dtype(values) else "")
    return Column(label, True, [_numeric_cell(value, spec) for value in values])


def _numeric_cell(value: Any, spec: str) -> str:
    return "NA" if pd.isna(value) else number(value, spec)


def _default_spec(value: float) -> str:
    size = abs(value)
    if size == 0:
        return ".0f"
    if not 1e-3 <= size < 1e9:
        return ".1e"
    return ",.0f" if size >= 1000 else ".1f" if size >= 100 else "#.3g"
