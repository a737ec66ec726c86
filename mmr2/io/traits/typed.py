"""The columns of a table of individuals, typed and given their roles, once its IDs are known."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from mmr2.io import column_kinds, names
from mmr2.io.text.cells import blank_missing, quoted
from mmr2.io.text.columns import Columns
from mmr2.io.text.table import typed_column
from mmr2.io.types import Role, SampleTable
from mmr2.notes import Note, warning
from mmr2.wording import counted

_FEWEST_SERIAL = 12
_SHOWN_COLUMNS = 5


def places_by_name(columns: Columns, kept: Sequence[int], prefix: str) -> dict[str, list[int]]:
    """Where the columns of each name are. Those without one are numbered after ``prefix``."""
    places: dict[str, list[int]] = {}
    for number, j in enumerate(kept, 1):
        name = columns.names[j] or f"{prefix}{number}"
        is_taken = not columns.names[j] and name in columns.names
        places.setdefault(f"column {j + 1}" if is_taken else name, []).append(j)
    return places


def typed_table(
    columns: Columns, places: Mapping[str, list[int]], declared: Mapping[int, Role], *, sentinels: bool
) -> SampleTable:
    """The table, with its rows still unnamed. A faulty column is an error only for whoever uses it."""
    data: dict[str, Any] = {}
    roles, problems = {}, {}
    for name, (j, *again) in places.items():
        if role := declared.get(j) or ("label" if names.names_an_id(name) else None):
            roles[name] = role
        if any(not columns.text(j).equals(columns.text(k)) for k in again):
            data[name], problems[name] = np.full(len(columns), np.nan), _repeated(columns, name, [j, *again])
            if not any(np.isfinite(columns.numbers(k).values).any() for k in (j, *again)):
                roles[name] = "label"
        elif role == "factor":
            data[name] = blank_missing(columns.text(j), columns.options).to_pandas()
        else:
            data[name], problem = typed_column(columns, j, name, sentinels=sentinels)
            if problem and role != "label":
                problems[name] = problem
    return SampleTable(pd.DataFrame(data), columns.origin, roles=roles, problems=problems)


def _repeated(columns: Columns, name: str, places: list[int]) -> str:
    return (
        f"{columns.origin.name}: columns {' and '.join(str(j + 1) for j in places)} are both named {name!r}. "
        "Give each column its own name, or use --no-header if the first row is data."
    )


def is_bookkeeping(name: str, column: pd.Series, *, design: bool) -> bool:
    """Whether whole numbers only number the rows or individuals, or with ``design`` lay out the trial."""
    if column.dtype != np.float64 or ((values := column.dropna()) % 1 != 0).any():
        return False
    if values.empty:  # a download's field that nobody filled in
        return design
    if design and (column_kinds.names_design(name) or names.names_samples(name)):
        return True
    if not column.is_unique or column_kinds.names_a_measure(name):
        return False
    if column_kinds.names_a_serial(name) or column_kinds.names_individuals(name):
        return design or len(values) >= _FEWEST_SERIAL
    return bool(len(values) >= _FEWEST_SERIAL and values.max() - values.min() == len(values) - 1)


def note_removed(
    columns: Columns, places: Mapping[str, list[int]], table: SampleTable, shared: Sequence[str]
) -> None:
    """Count the cells that each of the user's codes removed. The ``shared`` may be for another input."""
    for code in columns.options.na_values:
        counts = {name: count for name, (j, *_) in places.items() if (count := _count(columns, j, code))}
        if not counts:
            continue
        shown = ", ".join(
            f"{count:,} in {quoted(name)}" for name, count in list(counts.items())[:_SHOWN_COLUMNS]
        )
        text = f"--na-values made {counted(sum(counts.values()), 'cell')} of {quoted(code)} missing: {shown}"
        text += " and more." if len(counts) > _SHOWN_COLUMNS else "."
        measured = [name for name in counts if table.roles.get(name) != "label"]
        if code in shared and any(_is_plausible(code, table.data[name]) for name in measured):
            remedy = f"If the code is for one input alone, name it: --na-values geno={code}, or pheno={code}."
            columns.note(warning(text, remedy))
        else:
            columns.note(Note(text))


def _count(columns: Columns, j: int, code: str) -> int:
    if np.isnan(number := pd.to_numeric(code, errors="coerce")):
        return int(pc.sum(pc.equal(columns.text(j), code)).as_py() or 0)
    return int((columns.numbers(j, coded=False).values == number).sum())


def _is_plausible(code: str, column: pd.Series) -> bool:
    """Whether the code is a number that the column could really hold."""
    if column.dtype != np.float64:
        return False
    low, high, number = column.min(), column.max(), pd.to_numeric(code, errors="coerce")
    return bool(min(2 * low - high, 0) <= number <= 10 * max(high, 1))
