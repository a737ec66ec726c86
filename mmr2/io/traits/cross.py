"""The layout of R/qtl's csv and csvr files, and the phenotypes that they hold beside the genotypes."""

import re
from collections.abc import Iterator
from itertools import dropwhile, islice, takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.io import names
from mmr2.io.id_column import id_index, numbered
from mmr2.io.text.cells import detect_decimal, looks_like_text, looks_numeric, strings
from mmr2.io.text.columns import Columns, unique_names
from mmr2.io.text.delimited import Delimited, Row
from mmr2.io.text.table import typed_column
from mmr2.io.types import Role, SampleTable

_DESIGN = ("sex", "pgm")
_SAMPLED = 200
_CALL = re.compile(r"(?i)[a-z0-9]([/|:][a-z0-9])?|[a-z]{2}|het|-9|-1|[0-9]\.[0-9]+")


class Cross(NamedTuple):
    """In csv the first rows have names, chromosomes and positions; in the rotated csvr, the first columns."""

    rotated: bool
    phenotypes: int
    """The columns, or the rows when rotated, that come before the markers."""
    labels: int
    """3, or 2 without positions."""
    rows: list[Row]
    """The first rows of the file."""


def find_cross(table: Delimited) -> Cross | None:
    """The layout, if the table is a cross: phenotypes have no chromosome, and markers have."""
    width = max(len(row.trimmed) for row in table.top)
    rows = [row for row in table.top if not row.cells[0].startswith(("#", "sep="))]
    rows = list(dropwhile(lambda row: 2 * sum(map(bool, row.cells)) < width, rows))  # titles
    return _upright(rows) or _rotated(table, rows) if len(rows) > 1 else None


def _upright(rows: list[Row]) -> Cross | None:
    header, chromosomes = rows[0].trimmed, rows[1].trimmed
    labelled = names.key(chromosomes[0]) in names.CHROMOSOME
    count = labelled + sum(1 for _ in takewhile(lambda cell: not cell, chromosomes[labelled:]))
    if not 0 < count < len(header) == len(chromosomes) or not all(chromosomes[count:]) or len(rows) < 3:
        return None
    third = rows[2].cells
    placed = not any(third[labelled:count]) and _are_numbers(third[count : count + _SAMPLED])
    placed &= not labelled or any(word in third[0].lower() for word in ("pos", "cm", "mb", "bp", "dist"))
    calls = [cell for row in rows[2 + placed :] for cell in row.cells[count : count + _SAMPLED]]
    # Without positions, the second row could as well be the units of a table of scores.
    sure = placed or any(any(map(str.isdigit, cell)) for cell in chromosomes[count : count + _SAMPLED])
    return Cross(False, count, 2 + placed, rows) if sure and _are_calls(calls) else None


def _rotated(table: Delimited, rows: list[Row]) -> Cross | None:
    if len(rows[0].cells) < 4 or not rows[0].cells[0] or rows[0].cells[1]:
        return None
    labels = 2 if rows[0].cells[2] else 3
    for count, row in enumerate(_all_rows(table, rows[0].line)):
        if any(row.cells[1:2]):
            placed = labels == 2 or _are_numbers(row.cells[2:3])
            distinct = len({*rows[0].cells[labels:]}) > 1 and "" not in rows[0].trimmed[labels + 1 :: 2][:2]
            fits = placed and distinct and _are_calls(row.cells[labels:][:_SAMPLED])
            return Cross(True, count, labels, [*rows[:1], row]) if fits else None
    return None


def _all_rows(table: Delimited, start: int) -> Iterator[Row]:
    return (Row(*row) for rows in table.rows(start) for row in rows.lists())


def _are_numbers(cells: list[str]) -> bool:
    return any(map(looks_numeric, cells)) and not any(map(looks_like_text, cells))


def _are_calls(cells: list[str]) -> bool:
    filled = [cell for cell in cells if looks_like_text(cell) or looks_numeric(cell)]
    calls = sum(_CALL.fullmatch(cell) is not None for cell in filled)
    return calls > 0.9 * len(filled) and len({*filled}) <= max(12, len(filled) // 4)


def cross_columns(table: Delimited, cross: Cross) -> Columns:
    """The phenotypes, the IDs among them."""
    first, file = cross.rows[0], table.file
    if cross.rotated:
        rows = list(islice(_all_rows(table, first.line), cross.phenotypes))
        width = max(len(row.trimmed) for row in (*rows, cross.rows[1]))
        labels, lines = [row.cells[0] for row in rows], None
        arrays = [strings((row.cells + [""] * width)[cross.labels : width]) for row in rows]
    else:
        labels, parts, numbers = first.cells[: cross.phenotypes], [], []
        for block in table.blocks(cross.rows[cross.labels - 1].line + 1, len(first.trimmed)):
            parts.append([block.column(j) for j in range(cross.phenotypes)])
            numbers.append(block.lines)
        if not parts:
            raise file.error(None, "there are markers but no individuals.")
        arrays, lines = [pa.concat_arrays(part) for part in zip(*parts, strict=True)], np.concatenate(numbers)
    decimal = detect_decimal(pa.concat_arrays(arrays), default=table.decimal)
    return Columns(
        labels, arrays, file.source("R/qtl phenotypes"), file.options, lines=lines, decimal=decimal
    )


def id_column(columns: Columns) -> int | None:
    """R/qtl's IDs are in a phenotype named id. Others that are plainly IDs will do."""
    if columns.options.id_column in columns.names:
        return columns.names.index(columns.options.id_column)
    keys, indices = [names.key(name) for name in columns.names], range(len(columns.names))
    named = [j for j in indices if names.names_samples(columns.names[j]) or keys[j] in {"", *names.MARKER}]
    texts = [
        j for j in indices if columns.numbers(j).bad.all() and len(columns.text(j).unique()) == len(columns)
    ]
    return next(iter([j for j in named if keys[j] == "id"] + named + texts), None)


def cross_roles(columns: Columns) -> dict[int, Role]:
    """Sex and the direction of the cross are traits only when named."""
    labels = enumerate(columns.names)
    return {j: "label" for j, name in labels if names.key(name) in _DESIGN or names.names_an_id(name)}


def cross_traits(columns: Columns) -> SampleTable | None:
    """The phenotypes as traits."""
    index = id_column(columns)
    if not (kept := [j for j in range(len(columns.names)) if j != index]):
        return None
    data, problems = {}, {}
    for j, name in zip(kept, unique_names(columns, kept, "trait"), strict=True):
        data[name], problem = typed_column(columns, j, name)
        if problem:
            problems[name] = problem
    roles = {columns.names[j]: role for j, role in cross_roles(columns).items() if j != index}
    ids = numbered(len(columns)) if index is None else id_index(columns.text(index), columns)
    frame = pd.DataFrame(data).set_axis(ids)
    return SampleTable(frame, columns.source(), index is not None, roles, problems)
