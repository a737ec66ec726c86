"""Square and lower-triangular matrices in text, with or without labels."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mmr2.arrays import Floats, Ints
from mmr2.io import limits
from mmr2.io.kinship.labels import with_ids_first
from mmr2.io.kinship.spelling import plain_id
from mmr2.io.names import names_samples, r_name
from mmr2.io.text.cells import looks_like_text, looks_numeric, quoted
from mmr2.io.text.delimited import Block, Delimited
from mmr2.wording import listed


class Matrix(NamedTuple):
    """A matrix as read, before it is checked."""

    ids: list[str] | None
    values: Floats
    format: str
    lines: Ints | None = None


def read_square(table: Delimited) -> Matrix:
    """Read a matrix whose IDs are in a header, a column, both or neither."""
    count = stated_count(table)
    if count is None:
        table.note_titles()
    table = with_ids_first(table)
    header = table.header() if _has_header(table, count) else None
    width = len(header) if header else table.width()
    limits.check_individuals(width - 1, table.file.name, limits.MAX_KINSHIP_INDIVIDUALS)
    start = table.below(table.head[0]) if header else table.head[0].line
    leading, rest, lines = _read_rows(table, start, width)
    n = len(lines)
    if count is not None and count != n:
        problem = f"the matrix ends after {n:,} rows, but its first line says {count:,}. Is it whole?"
        raise table.file.error(int(lines[-1]), problem)
    labels = _label_columns(table, leading, width, lines)
    values = rest if labels else np.column_stack([_as_numbers(table, leading, lines), rest])
    ids = leading if labels else None
    if header:
        ids, values = _match_header(table, header[labels:], ids, values)
    kind = "TASSEL kinship" if count is not None else f"{'labelled' if ids else 'unlabelled'} square matrix"
    return Matrix(ids, values, kind, lines)


def stated_count(table: Delimited) -> int | None:
    """The number of individuals that TASSEL writes on a line above the matrix."""
    last = table.titles[-1].trimmed if table.titles else []
    return int(last[0]) if len(last) == 1 and re.fullmatch("[0-9]{1,9}", last[0]) else None


def _has_header(table: Delimited, count: int | None) -> bool:
    first = table.head[0].trimmed
    if count is not None or len(table.head) == 1:
        return False
    if not first[0] or len(table.header()) > len(first) or table.head[0].is_words:
        return True
    names = first[1:]
    if sum(map(looks_like_text, names)) >= len(names) / 4 or names_samples(first[0]):
        return True
    # Numeric IDs: they are distinct whole numbers, which a row of kinships is not.
    distinct = len(set(first[1:])) == len(first) - 1 and not set(first[1:]) <= {"0", "1", "2"}
    return distinct and all(cell.isdigit() for cell in first[1:])


def _read_rows(table: Delimited, start: int, width: int) -> tuple[list[str], Floats, Ints]:
    """The first column as text, the others as numbers, and the lines."""
    leading: list[str] = []
    parts, lines = [], []
    for block in table.blocks(start, width):
        leading += block.column(0).to_pylist()
        if len(leading) > width:
            raise _not_square(table, f"more than {width:,}", width, int(block.lines[-1]))
        parts.append(table.numbers(block, 1))
        lines.append(block.lines)
    if not parts:
        raise table.file.error(start - 1, "there are names but no rows below them.")
    return leading, np.concatenate(parts), np.concatenate(lines)


def _label_columns(table: Delimited, leading: list[str], width: int, lines: Ints) -> int:
    """1 if the first column holds IDs, and 0 if it is part of the matrix."""
    n, labels = len(lines), width - len(lines)
    fractional = (
        sum(looks_numeric(cell) and not re.fullmatch(r"[0-9]+(\.0)?", cell) for cell in leading) > n / 2
    )
    named = sum(map(looks_like_text, leading)) >= n / 4
    if labels == 1 and not fractional and (named or len(set(leading)) > n / 2):
        return 1
    if labels == 0 and not named:
        return 0
    raise _not_square(table, f"{n:,}", width - (not fractional), int(lines[-1]))


def _not_square(table: Delimited, rows: str, columns: int, line: int) -> Exception:
    return table.file.error(
        None,
        f"the kinship matrix is not square: it has {rows} rows (to line {line}) and {columns:,} columns. "
        "Check that the file is whole, and is a kinship matrix.",
    )


def _as_numbers(table: Delimited, column: list[str], lines: Ints) -> Floats:
    return table.numbers(Block(lines, np.arange(len(lines)), 1, pa.array(column, pa.string())), 0)


def _match_header(
    table: Delimited, header: list[str], ids: list[str] | None, values: Floats
) -> tuple[list[str] | None, Floats]:
    n = len(header)
    automatic = [[f"{p}{i}" for i in range(s, s + n)] for p in ("V", "X", "") for s in (0, 1, 2)]
    if header in automatic[:3] or (header == automatic[6] and ids in (None, header)):
        return (None if ids in automatic[6:8] else ids), values
    if ids is None or ids == header:
        return header, values
    if len(set(ids)) == n and set(ids) == set(header):
        position = {name: j for j, name in enumerate(header)}
        return ids, values[:, [position[name] for name in ids]]
    if header in automatic or header == [r_name(name) for name in ids]:
        return ids, values
    if ids in automatic[6:8]:
        return header, values
    rows, columns = (
        [re.sub(r"^([0-9]+)\.0$", r"\1", plain_id(name)) for name in side] for side in (ids, header)
    )
    if [name.casefold() for name in rows] == [name.casefold() for name in columns]:
        return rows, values
    j = next(j for j in range(n) if header[j] != ids[j])
    raise table.file.error(
        table.head[0].line,
        f"the rows and columns of the kinship matrix have different names: row {j + 1} is {quoted(ids[j])} "
        f"and column {j + 1} is {quoted(header[j])} (the rows begin {listed(ids, 3)}). Make them agree.",
    )
