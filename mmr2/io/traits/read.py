"""Tables with a row for each individual: traits, covariates, Q and P."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from mmr2.errors import InputError
from mmr2.io import limits, names
from mmr2.io.id_column import find_ids, id_index, numbered, plink_ids
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.text.cells import Cells, blank_missing, strings
from mmr2.io.text.columns import (
    Columns,
    as_text,
    columns_of_frame,
    columns_of_text,
    has_labels,
    is_path,
    unique_names,
)
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile, existing_file
from mmr2.io.text.table import frame_of, is_blank, is_text_file, typed_column
from mmr2.io.traits.plink import read_fam
from mmr2.io.traits.tassel import tassel_columns
from mmr2.io.types import Role, SampleTable, Source, TableSource
from mmr2.notes import Note, about
from mmr2.wording import listed


class _Layout(NamedTuple):
    columns: Columns
    ids: Cells | None
    skipped: list[int]
    roles: dict[int, Role]


def read_traits(source: TableSource, *, options: ReadOptions = DETECT) -> SampleTable:
    """Read phenotypes from a path, DataFrame, Series or array. Unnamed columns become trait1, trait2, ..."""
    if not (is_path(source) and str(source).endswith((".fam", ".fam.gz"))):
        return read_sample_table(source, options, what="pheno", prefix="trait")
    if (traits := read_fam(existing_file(source), options)[2]) is None:
        raise InputError(f"{source} has no phenotypes: its sixth column is all missing.")
    return traits


def read_covariates(
    source: TableSource, *, options: ReadOptions = DETECT, factors: Collection[str] = ()
) -> SampleTable:
    """Read numeric and categorical covariates. A stray text cell is an error, except in ``factors``."""
    table = read_sample_table(source, options, what="covariates", prefix="covariate")
    table = usable(replace(table, problems={k: v for k, v in table.problems.items() if k not in factors}))
    if ones := [name for name in table.data if (table.data[name] == 1).all()]:
        table = replace(table, data=table.data.drop(columns=ones))
        return with_note(table, f"{listed(ones)} is all ones and was left out; every model has an intercept.")
    return table


def read_sample_table(
    source: TableSource, options: ReadOptions, *, what: str, prefix: str, fractional: bool = False
) -> SampleTable:
    """Read a table and find its IDs.

    Columns without names are numbered after ``prefix``. ``fractional`` data have no whole numbers, so a
    column of them holds IDs and -9 is no code.
    """
    if is_text_file(source):
        layout = _text_layout(TextFile(source, options), fractional)
    else:
        layout = _frame_layout(*frame_of(source, what), options)
    columns = layout.columns
    kept = [j for j, name in enumerate(columns.names) if name or not is_blank(columns, j)]
    if not (kept := [j for j in kept if j not in layout.skipped]):
        raise InputError(f"{columns.origin.name} has IDs but no other columns. Check --separator.")
    limits.check_individuals(len(columns), columns.origin.name, limits.MAX_RECORDS)
    index = numbered(len(columns)) if layout.ids is None else id_index(layout.ids, columns)
    data, roles, problems = {}, {}, {}
    for j, name in zip(kept, unique_names(columns, kept, prefix), strict=True):
        if role := layout.roles.get(j) or ("label" if names.names_an_id(name) else None):
            roles[name] = role
        if role == "factor":
            data[name] = blank_missing(columns.text(j), columns.options).to_pandas()
            continue
        data[name], problem = typed_column(columns, j, name, sentinels=not fractional)
        if problem and role != "label":
            problems[name] = problem
    frame = pd.DataFrame(data).set_axis(index)
    return SampleTable(frame, columns.source(), layout.ids is not None, roles, problems)


def _text_layout(file: TextFile, fractional: bool) -> _Layout:
    table = Delimited(file)
    if tagged := tassel_columns(table):
        columns, index, roles = tagged
        return _Layout(columns, columns.text(index), [index], {j: r for j, r in enumerate(roles) if r})
    columns = columns_of_text(table, file.options.header)
    ids, skipped = find_ids(columns, fractional=fractional)
    if ids is not None and not columns.has_header and file.options.header is None:
        columns.note(
            Note(f"line {table.head[0].line} was read as data.", "If it holds column names, give --header.")
        )
    return _Layout(columns, ids, skipped, {})


def _frame_layout(frame: pd.DataFrame, origin: Source, options: ReadOptions) -> _Layout:
    columns = columns_of_frame(frame, origin, options)
    factors: dict[int, Role] = {
        j: "factor" for j, dtype in enumerate(frame.dtypes) if isinstance(dtype, pd.CategoricalDtype)
    }
    if options.id_column in columns.names or not _index_has_ids(frame.index, columns):
        return _Layout(columns, *find_ids(columns), factors)
    levels = [strings(map(as_text, frame.index.get_level_values(k))) for k in range(frame.index.nlevels)]
    if len(levels) == 2 and [names.key(str(name)) for name in frame.index.names] == ["fid", "iid"]:
        return _Layout(columns, plink_ids(*levels), [], factors)
    if len(levels) > 1:
        raise InputError(f"{origin.name} has an index of {len(levels)} levels. Index it by the IDs alone.")
    return _Layout(columns, levels[0], [], factors)


def _index_has_ids(index: pd.Index, columns: Columns) -> bool:
    if not has_labels(index):
        return False
    # Filtering or sorting leaves unnamed row numbers behind, while the IDs are still in a column.
    left_over = index.name is None and index.dtype.kind == "i"
    return not (left_over and find_ids(replace(columns, notes=[]))[0] is not None)


def usable(table: SampleTable) -> SampleTable:
    """The table, unless a column has a problem."""
    if table.problems:
        raise InputError(next(iter(table.problems.values())))
    return table


def with_note(table: SampleTable, sentence: str) -> SampleTable:
    """The table with one more sentence for the user."""
    source = table.source
    return replace(table, source=replace(source, notes=(*source.notes, about(source.name, sentence))))
