"""PLINK's .fam, and the phenotypes that it and .raw hold."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.io import limits
from mmr2.io.id_column import plink_samples
from mmr2.io.options import WHITESPACE, ReadOptions
from mmr2.io.text.columns import Columns, columns_below
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.text.table import typed_column
from mmr2.io.types import Role, SampleTable
from mmr2.notes import Note
from mmr2.wording import counted


def plink_columns(path: Path, options: ReadOptions, at_least: int) -> Columns:
    file = TextFile(path, replace(options, separator=None))
    table = Delimited(file, separator=WHITESPACE)
    first = table.top[0]
    if "\t" in file.head[0][1] and len({len(row.cells) for row in table.top}) > 1:
        table = Delimited(file, separator="\t")  # IDs with spaces
        first = table.top[0]
    if len(first.trimmed) < at_least:
        raise file.error(first.line, f"found {len(first.trimmed)} columns where PLINK writes six.")
    return columns_below(table, first.line, [""] * len(first.trimmed))


def read_fam(path: Path, options: ReadOptions) -> tuple[pd.Index, pd.MultiIndex, SampleTable | None]:
    """The IDs of a .fam file, its FID and IID, and its phenotypes if it has any."""
    columns = plink_columns(path, options, 5)
    limits.check_individuals(len(columns), str(path))
    ids, pairs = plink_samples(columns.text(0), columns.text(1), str(path))
    return ids, pairs, plink_traits(columns, ids)


def plink_traits(columns: Columns, ids: pd.Index) -> SampleTable | None:
    """The sixth and later columns: -9 is missing, and a column of 0, 1 and 2 is missing, control and case."""
    data, problems, count = {}, {}, len(columns.arrays) - 5
    for j in range(count):
        name = "phenotype" if count == 1 else f"phenotype{j + 1}"
        values, problem = typed_column(columns, j + 5, name, sentinels=False)
        if problem:
            data[name], problems[name] = values, problem
        elif isinstance(values, np.ndarray) and not np.isnan(values := _recoded(values, columns, name)).all():
            data[name] = values
    if not data:
        return None
    source = replace(columns.source(), format="PLINK phenotypes")
    # As in PLINK and GEMMA, the columns after the first are analysed only when asked for.
    roles: dict[str, Role] = dict.fromkeys(list(data)[1:], "label")
    return SampleTable(pd.DataFrame(data).set_axis(ids), source, roles=roles, problems=problems)


def _recoded(values: Floats, columns: Columns, name: str) -> Floats:
    if "-9" not in columns.options.real_values:
        values[values == -9] = np.nan
    if not values[~np.isnan(values)].any():
        return np.full_like(values, np.nan)
    return without_zeros(values, columns, name)


def without_zeros(values: Floats, columns: Columns, name: str) -> Floats:
    """In place: among PLINK's 1 for a control and 2 for a case, 0 is missing."""
    if set(values[~np.isnan(values)]) == {0, 1, 2} and "0" not in columns.options.real_values:
        count = counted(int((values == 0).sum()), "cell")
        text = f"{name} is 1 or 2, so 0 was read as missing ({count}), as in PLINK."
        columns.note(Note(text, "If 0 is a value, give --real-values 0."))
        values[values == 0] = np.nan
    return values
