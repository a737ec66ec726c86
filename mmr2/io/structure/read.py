"""Population structure: Q as proportions or group labels, and principal components."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.io.chromosomes import natural_order
from mmr2.io.column_kinds import component_number
from mmr2.io.ids.offer import Offer
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.structure.report import is_structure_report, read_structure_report
from mmr2.io.text.columns import as_text, is_path
from mmr2.io.text.files import TextFile, is_parquet
from mmr2.io.traits.read import offer_as_read, offer_table, usable, with_note
from mmr2.io.types import SampleTable, TableSource
from mmr2.notes import warning
from mmr2.wording import listed, not_found

_ROUNDING = 0.02


def read_structure(
    source: TableSource, *, options: ReadOptions = DETECT, columns: Sequence[str] = ()
) -> SampleTable:
    """Read Q, with a numeric column for each group. All groups are kept, so rows usually sum to 1.

    Parameters
    ----------
    source
        A table of proportions or of group labels, or the output of STRUCTURE, CLUMPP, ADMIXTURE or
        fastSTRUCTURE.
    options
        Overrides for what is detected.
    columns
        The columns to use, if not all; ``*`` is a wildcard.
    """
    return offer_structure(source, options, columns).alone()


def offer_structure(
    source: TableSource, options: ReadOptions, columns: Sequence[str] = ()
) -> Offer[SampleTable]:
    """Q, before its IDs are chosen."""
    if is_path(source) and str(source).endswith(".varQ"):
        raise InputError(f"{source} holds fastSTRUCTURE's variational parameters. Give the .meanQ file.")
    own = options.for_input("q")
    if is_path(source) and not is_parquet(source) and is_structure_report(file := TextFile(source, own)):
        offer = offer_as_read(
            read_structure_report(file),
            own if options.names_id_column_of("q") else replace(own, id_column=None),
        )
    else:
        offer = offer_table(source, options, "q", used=columns)
    return offer.then(
        lambda table: structure_from_columns(table, columns) if columns else _as_structure(table)
    )


def matching_columns(table: SampleTable, patterns: Sequence[str]) -> list[str]:
    """The columns with the given names; a name that no column has is tried as a pattern such as Grp*."""
    found = []
    for pattern in patterns:
        matched = [pattern] if pattern in table.data else [n for n in table.data if fnmatchcase(n, pattern)]
        if not matched:
            raise not_found("column", pattern, table.data.columns, table.source.name)
        found += matched
    return list(dict.fromkeys(found))


def structure_from_columns(table: SampleTable, patterns: Sequence[str]) -> SampleTable:
    """Q from some columns of a table, which may repeat each individual."""
    names = matching_columns(table, patterns)
    groups = table.data[names].groupby(level=0, sort=False)
    if len(varying := (counts := groups.nunique()).index[(counts > 1).any(axis=1)]):
        raise InputError(
            f"{table.source.name}: {listed(names)} cannot be Q, which has one value for each individual, "
            f"because the records of {listed(varying)} differ. Use --factor for what varies by record."
        )
    problems = {name: text for name, text in table.problems.items() if name in names and len(names) > 1}
    return _as_structure(
        usable(replace(table, data=groups.first(), roles={}, problems=problems)), chosen=True
    )


def _as_structure(table: SampleTable, *, chosen: bool = False) -> SampleTable:
    numeric = _numeric_columns(table)
    if not chosen:
        numeric = [name for name in numeric if table.data[name].nunique() > 1 or table.data[name].max() == 0]
        whole = proportion_columns(table.data[numeric])
        # A faulty column could be one of the groups, unless the others already sum to 1 without it.
        complete = whole and (table.data[whole].sum(axis=1).mean() > 1 - _ROUNDING / 10)
        usable(table, [name for name in table.problems if not complete and table.roles.get(name) != "label"])
        numeric = whole or numeric
    if not numeric or (len(numeric) == 1 and _are_group_numbers(table.data[numeric[0]])):
        return _from_labels(table, numeric or list(table.data))
    table = _only(table, numeric)
    if len(numeric) > 1 and _sums_to(table.data, 100):
        return with_note(replace(table, data=table.data / 100), "percentages were read as proportions.")
    if ((table.data < -_ROUNDING) | (table.data > 1 + _ROUNDING)).any(axis=None):
        return with_note(
            table, warning("these are not proportions from 0 to 1, but were used as Q.", "For PCs use --p.")
        )
    return table


def proportion_columns(data: pd.DataFrame) -> list[str]:
    """The longest run of neighbouring numeric columns whose rows sum to 1."""
    inside = [
        name
        for name in data
        if data[name].dtype == np.float64 and 0 <= data[name].min() < data[name].max() <= 1
    ]
    spans = [
        (first, size) for size in range(min(len(inside), 50), 1, -1) for first in {0, len(inside) - size}
    ]
    if (
        len(data.columns) > 1
        and len(inside) < len(data.columns)
        and _sums_to(data.select_dtypes("number"), 1)
    ):
        return list(data.select_dtypes("number"))
    return next((run for first, size in spans if _sums_to(data[run := inside[first : first + size]], 1)), [])


def _sums_to(data: pd.DataFrame, total: float) -> bool:
    sums = data.clip(-1e9, 1e9).sum(axis=1, skipna=False).dropna()
    return len(sums) > 0 and bool(((sums / total - 1).abs() <= _ROUNDING).all())


def _numeric_columns(table: SampleTable) -> list[str]:
    return [
        name
        for name, dtype in table.data.dtypes.items()
        if dtype == np.float64 and table.roles.get(name) != "label"
    ]


def _only(table: SampleTable, names: list[str]) -> SampleTable:
    if unused := [name for name in table.data if name not in names]:
        table = with_note(table, f"used {listed(names)}, and not {listed(unused)}.")
    return replace(table, data=table.data[names], roles={}, problems={})


def _are_group_numbers(column: pd.Series) -> bool:
    return bool((column.dropna() % 1 == 0).all())


def _from_labels(table: SampleTable, candidates: list[str]) -> SampleTable:
    name, data = table.source.name, table.data
    grouping = [column for column in candidates if data[column].nunique() < data[column].count()]
    grouping = [column for column in grouping if data[column].nunique() > 1] or grouping[:1]
    if len(grouping) > 1:
        raise InputError(f"{name} has several columns of labels: {listed(grouping)}. Choose with --q-column.")
    if not grouping:
        raise InputError(
            f"{name} has neither proportions nor group labels: no value repeats in {listed(candidates)}. "
            "Give a row for each individual with its ID and its group."
        )
    labels = data[grouping[0]].map(as_text)
    levels = natural_order(label for label in labels if label)
    if len(levels) < 2:
        raise InputError(f"{name}: everyone is in the group {listed(levels)}, so it cannot be Q.")
    members = pd.DataFrame(
        {level: np.where(labels == "", np.nan, labels == level) for level in levels}, data.index
    )
    note = f"{grouping[0]!r} was read as the labels of {len(levels):,} groups: {listed(levels, 10)}."
    return with_note(replace(table, data=members, roles={}), note)


def read_components(source: TableSource, *, options: ReadOptions = DETECT) -> SampleTable:
    """Read P, with a numeric column for each principal component, from a table or PLINK's .eigenvec."""
    return offer_components(source, options).alone()


def offer_components(source: TableSource, options: ReadOptions) -> Offer[SampleTable]:
    """P, before its IDs are chosen."""
    return offer_table(source, options, "p").then(_as_components)


def _as_components(table: SampleTable) -> SampleTable:
    if named := _named_components(table):
        return _only(usable(table, named), named)
    if not (numeric := _numeric_columns(usable(table))):
        raise InputError(f"{table.source.name} has no numeric columns; found {listed(table.data.columns)}.")
    return _only(table, [name for name in numeric if not _are_group_numbers(table.data[name])] or numeric)


def _named_components(table: SampleTable) -> list[str]:
    """The longest series such as PC1, PC2, ..., in order, without columns that only hold whole numbers."""
    series: dict[str, dict[int, str]] = {}
    for name, column in table.data.items():
        fractional = name in table.problems or (column.dtype == np.float64 and not _are_group_numbers(column))
        if fractional and (number := component_number(name)) is not None:
            series.setdefault(name.replace(str(number), "").replace("0", ""), {})[number] = name
    longest = max(series.values(), key=len, default={})
    return [longest[number] for number in sorted(longest)]
