"""Tables with a row for each measurement, in which one column says which trait it is."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.io import column_kinds, limits, names
from mmr2.io.text.cells import quoted
from mmr2.io.text.columns import Columns
from mmr2.io.text.table import typed_column
from mmr2.io.types import SampleTable
from mmr2.notes import Note, warning
from mmr2.wording import counted, listed, not_found

_APART = 0.5
"""Levels that explain more of the variance than this may be different quantities."""
_OTHER_SCALE = 5
_FEWEST_COMPARED = 8


class LongForm(NamedTuple):
    trait: str
    value: str


def find_long_form(table: SampleTable, columns: Columns, used: Collection[str]) -> LongForm | None:
    """``used`` are the columns that the user named as covariates or environments."""
    options, data = columns.options, table.data
    for stated in (options.trait_column, options.value_column):
        if stated is not None and stated not in data:
            raise not_found("column", stated, data.columns, table.source.name)
    if not (options.trait_column or options.value_column or data.index.has_duplicates):
        return None
    if not options.trait_column and any(map(column_kinds.names_traits, used)):  # as in --by trait
        return None
    free = [name for name in data if name not in used and name != options.trait_column]
    values = [options.value_column] if options.value_column else _value_columns(table, free)
    keys = [name for name in free if name not in values and _could_name_traits(table, name)]
    trait = options.trait_column or _trait_column(table, keys, values, columns)
    if trait is None and options.value_column:
        raise InputError(
            f"--value-column needs --trait-column: the column of {table.source.name} that names the trait."
        )
    if trait is not None and len(values) != 1:
        raise InputError(
            f"{table.source.name}: column {quoted(trait)} names the trait of each row, but the values "
            f"could be in {listed(values or free)}. Choose with --value-column, or give --by {quoted(trait)}."
        )
    return None if trait is None else LongForm(trait, values[0])


def _value_columns(table: SampleTable, free: list[str]) -> list[str]:
    if named := [name for name in free if column_kinds.names_values(name)]:
        return named
    numeric = [name for name in free if name in table.problems or table.data[name].dtype == np.float64]
    return [name for name in numeric if name not in table.roles]


def _could_name_traits(table: SampleTable, name: str) -> bool:
    column = table.data[name]
    if column.dtype == np.float64 and not (
        column_kinds.names_traits(name) and (column.dropna() % 1 == 0).all()
    ):
        return False
    return not column_kinds.names_design(name) and _divides(table.data, name)


def _divides(data: pd.DataFrame, name: str) -> bool:
    """Whether the column has a few levels, and some individual has records under more than one."""
    return bool(2 * data[name].nunique() <= len(data) and (data[name].groupby(level=0).nunique() > 1).any())


def _trait_column(table: SampleTable, keys: list[str], values: list[str], columns: Columns) -> str | None:
    data = table.data
    if any(map(column_kinds.names_a_measure, values)) and not columns.options.value_column:
        return None
    texts = [name for name in keys if data[name].dtype != np.float64]
    numbered = [
        name for name in keys if names.names_an_id(name) or any(map(column_kinds.names_values, values))
    ]
    if named := [name for name in texts + numbered if column_kinds.names_traits(name)]:
        return max(named, key=lambda name: data[name].nunique())
    if len(values) != 1:
        return None
    for name in texts:
        levels = data[name].dropna().unique()
        if 2 * sum(map(column_kinds.names_a_measure, levels)) >= len(levels):
            return name
    for name in texts:
        _check_one_quantity(table, LongForm(name, values[0]), columns)
    return None


def _check_one_quantity(table: SampleTable, form: LongForm, columns: Columns) -> None:
    """Names do not tell, so see whether the levels look like different quantities."""
    values = pd.Series(pd.to_numeric(table.data[form.value], errors="coerce").to_numpy())
    groups = values.groupby(table.data[form.trait].to_numpy())
    with np.errstate(all="ignore"):
        apart, spreads = groups.transform("mean").var() > _APART * values.var(), groups.std()
    generic = column_kinds.names_values(form.value)
    levels = f"the levels of {quoted(form.trait)} ({listed(spreads.index, 3)})"
    found = f"the values of {quoted(form.value)} differ widely among {levels}"
    remedy = (
        f"If those are traits, give --trait-column {quoted(form.trait)}; if environments, --factor or --by."
    )
    sure = spreads[groups.count() >= _FEWEST_COMPARED]
    if apart and (generic or sure.max() > _OTHER_SCALE * sure.min()):
        raise InputError(f"{table.source.name}: {found}, so they may not be one trait. {remedy}")
    if apart:
        columns.note(warning(f"{found}, and are analysed as one trait.", remedy))
    elif generic:
        text = f"{quoted(form.value)} is analysed as one trait across {levels}."
        columns.note(warning(text, remedy))


def widened(
    table: SampleTable, form: LongForm, columns: Columns, place: int, used: Collection[str]
) -> SampleTable:
    """A column for each trait. The values, at ``place`` in ``columns``, are typed trait by trait."""
    data = table.data.rename_axis(None)
    labels = data[form.trait].map(lambda x: f"{x:.15g}" if isinstance(x, float) else x, na_action="ignore")
    if (unnamed := (labels.isna() & data[form.value].notna()).to_numpy()).any():
        raise InputError(
            f"{columns.where(int(unnamed.argmax()))}: {quoted(form.trait)} is empty. Name the trait."
        )
    codes, traits = pd.factorize(labels)
    rest = data.drop(columns=list(form))
    record = _records(rest, codes, used)
    first = np.unique(record, return_index=True)[1]
    if len(first) * len(traits) * 8 > limits.MAX_TABLE_BYTES:
        raise InputError(
            f"{table.source.name} has {len(traits):,} traits in {len(first):,} records, which is too many. "
            "Keep the traits you need."
        )
    constant = (rest.groupby(record).nunique(dropna=False) <= 1).all()
    kept = [name for name in rest if constant[name] and name not in traits]
    wide, problems = {}, {name: table.problems[name] for name in kept if name in table.problems}
    for code, rows in pd.Series(codes).groupby(codes).indices.items():
        if code >= 0:
            lines = None if columns.lines is None else columns.lines[rows]
            part = replace(columns, arrays=[columns.arrays[place].take(rows)], lines=lines)
            values, problem = typed_column(part, 0, name := traits[code])
            wide[name] = pd.Series(np.asarray(values), record[rows]).reindex(range(len(first)))
            problems |= {name: problem} if problem else {}
    found = (
        f"{counted(len(traits), 'trait')} named in {quoted(form.trait)}, with values in {quoted(form.value)}"
    )
    columns.note(Note(f"read in long form: {found} ({listed(traits)})."))
    frame = pd.concat([pd.DataFrame(wide), rest[kept].iloc[first].reset_index(drop=True)], axis=1)
    roles = {name: table.roles.get(name, "label") for name in kept}
    return replace(table, data=frame.set_axis(data.index[first]), roles=roles, problems=problems)


def _records(rest: pd.DataFrame, traits: np.ndarray, used: Collection[str]) -> np.ndarray:
    """The wide row of each long one: the same individual and place, and the same repeat of its trait."""
    places = [
        name
        for name in rest
        if name in used or (column_kinds.names_design(name) and not rest[name].is_unique)
    ]
    keys = [pd.factorize(rest.index)[0], *(pd.factorize(rest[name])[0] for name in places)]
    rows = pd.Series(traits)
    repeat = rows.groupby([*keys, traits]).cumcount().to_numpy()
    return np.asarray(rows.groupby([*keys, repeat], sort=False).ngroup())
