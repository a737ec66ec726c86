"""Tables with a row for each individual: traits, covariates, Q and P."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.io import names
from mmr2.io.cells import Cells, blank_missing, quoted, strings
from mmr2.io.columns import (
    Columns,
    TableSource,
    as_text,
    columns_of_frame,
    columns_of_text,
    has_labels,
    unique_names,
)
from mmr2.io.delimited import Delimited
from mmr2.io.files import TextFile
from mmr2.io.id_column import find_ids, id_index, numbered, plink_ids
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.table import is_blank, open_frame, typed_column
from mmr2.io.tassel import tassel_columns
from mmr2.io.types import Role, SampleTable, Source
from mmr2.wording import listed


class _Layout(NamedTuple):
    columns: Columns
    ids: Cells | None
    skipped: list[int]
    roles: dict[int, Role]


def read_traits(source: TableSource, *, options: ReadOptions = DETECT) -> SampleTable:
    """Read phenotypes from a path, DataFrame, Series or array. Unnamed columns become trait1, trait2, ..."""
    return read_sample_table(source, options, what="pheno", prefix="trait")


def read_covariates(source: TableSource, *, options: ReadOptions = DETECT) -> SampleTable:
    """Read numeric and categorical covariates. A column with a stray text cell is an error."""
    return _usable(read_sample_table(source, options, what="covariates", prefix="covariate"))


def read_structure(source: TableSource, *, options: ReadOptions = DETECT) -> SampleTable:
    """Read Q: a numeric column for each group. All groups are kept, so rows usually sum to 1."""
    return _numeric(_usable(read_sample_table(source, options, what="Q", prefix="Q")))


def read_components(source: TableSource, *, options: ReadOptions = DETECT) -> SampleTable:
    """Read P: a numeric column for each principal component."""
    return _numeric(_usable(read_sample_table(source, options, what="P", prefix="PC", sentinels=False)))


def read_sample_table(
    source: TableSource, options: ReadOptions, *, what: str, prefix: str, sentinels: bool = True
) -> SampleTable:
    """Read a table and find its IDs. Columns without names are numbered after ``prefix``."""
    opened = open_frame(source, what)
    layout = _frame_layout(*opened, options) if opened else _text_layout(TextFile(source, options))
    columns = layout.columns
    kept = [j for j, name in enumerate(columns.names) if name or not is_blank(columns, j)]
    if not (kept := [j for j in kept if j not in layout.skipped]):
        raise InputError(f"{columns.origin.name} has IDs but no other columns. Check --separator.")
    index = numbered(len(columns)) if layout.ids is None else id_index(layout.ids, columns)
    data, roles, problems = {}, {}, {}
    for j, name in zip(kept, unique_names(columns, kept, prefix), strict=True):
        if role := layout.roles.get(j) or ("label" if names.names_an_id(name) else None):
            roles[name] = role
        if role == "factor":
            data[name] = blank_missing(columns.text(j), columns.options).to_pandas()
            continue
        data[name], problem = typed_column(columns, j, name, sentinels=sentinels)
        if problem and role != "label":
            problems[name] = problem
    frame = pd.DataFrame(data).set_axis(index)
    return SampleTable(frame, columns.source(), layout.ids is not None, roles, problems)


def _text_layout(file: TextFile) -> _Layout:
    table = Delimited(file)
    if tagged := tassel_columns(table):
        columns, index, roles = tagged
        return _Layout(columns, columns.text(index), [index], {j: r for j, r in enumerate(roles) if r})
    columns = columns_of_text(table, file.options.header)
    ids, skipped = find_ids(columns)
    if ids is not None and not columns.has_header and file.options.header is None:
        columns.note(f"line {table.head[0].line} was read as data. If it holds column names, give --header.")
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


def _usable(table: SampleTable) -> SampleTable:
    if table.problems:
        raise InputError(next(iter(table.problems.values())))
    return table


def _numeric(table: SampleTable) -> SampleTable:
    data, source = table.data, table.source
    used = [name for name in data if data[name].dtype == np.float64 and table.roles.get(name) != "label"]
    if not used:
        raise InputError(f"{source.name} has no numeric columns; found {listed(data.columns)}.")
    if unused := [name for name in data if name not in used]:
        note = f"{source.name}: {', '.join(map(quoted, unused))} holds labels and was not used."
        source = replace(source, notes=(*source.notes, note))
    return replace(table, data=data[used], source=source)
