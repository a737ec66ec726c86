"""Square and lower-triangular matrices in text, with or without labels."""

import re
from typing import NamedTuple

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.io import limits
from mmr2.io.names import names_samples, r_name
from mmr2.io.text.cells import looks_like_text, looks_numeric, quoted
from mmr2.io.text.delimited import Delimited
from mmr2.wording import listed


class Matrix(NamedTuple):
    """A matrix as read, before it is checked."""

    ids: list[str] | None
    values: Floats
    format: str
    lines: Ints | None = None


def read_square(table: Delimited) -> Matrix:
    """Read a matrix whose IDs are in a header, a first column, both or neither."""
    count = stated_count(table)
    if count is None:
        table.note_titles()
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
    values = rest if labels == len(leading) else _with_leading(table, start, width, labels)
    ids = leading[labels - 1] if labels else None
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
    names = first[_text_columns(table, table.head[1].line) :]
    if sum(map(looks_like_text, names)) >= len(names) / 4 or names_samples(first[0]):
        return True
    # Numeric IDs: they are distinct whole numbers, which a row of kinships is not.
    distinct = len(set(first[1:])) == len(first) - 1 and not set(first[1:]) <= {"0", "1", "2"}
    return distinct and all(cell.isdigit() for cell in first[1:])


def _text_columns(table: Delimited, start: int) -> int:
    """How many leading columns may be labels: two if the second has text, as with FID and IID."""
    second = [row.cells[1] for row in table.head if row.line >= start and len(row.cells) > 2]
    return 2 if 2 * sum(map(looks_like_text, second)) >= len(second) > 0 else 1


def _read_rows(table: Delimited, start: int, width: int) -> tuple[list[list[str]], Floats, Ints]:
    leading: list[list[str]] = [[] for _ in range(_text_columns(table, start))]
    parts, lines = [], []
    for block in table.blocks(start, width):
        for j, column in enumerate(leading):
            column += block.column(j).to_pylist()
        if len(leading[0]) > width:
            raise _not_square(table, f"more than {width:,}", width, int(block.lines[-1]))
        parts.append(table.numbers(block, len(leading)))
        lines.append(block.lines)
    if not parts:
        raise table.file.error(start - 1, "there are names but no rows below them.")
    return leading, np.concatenate(parts), np.concatenate(lines)


def _label_columns(table: Delimited, leading: list[list[str]], width: int, lines: Ints) -> int:
    n, labels = len(lines), width - len(lines)
    fractional = (
        sum(looks_numeric(cell) and not re.fullmatch(r"[0-9]+(\.0)?", cell) for cell in leading[0]) > n / 2
    )
    named = sum(map(looks_like_text, leading[0])) >= n / 4
    if labels == len(leading) and not fractional and (named or labels > 1 or len(set(leading[0])) > n / 2):
        return labels
    if labels == 0 and not named:
        return 0
    raise _not_square(table, f"{n:,}", width - (0 if fractional else len(leading)), int(lines[-1]))


def _not_square(table: Delimited, rows: str, columns: int, line: int) -> Exception:
    return table.file.error(
        None,
        f"the kinship matrix is not square: it has {rows} rows (to line {line}) and {columns:,} columns. "
        "Check that the file is whole, and is a kinship matrix.",
    )


def _with_leading(table: Delimited, start: int, width: int, labels: int) -> Floats:
    return np.concatenate([table.numbers(block, labels) for block in table.blocks(start, width)])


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
    j = next(j for j in range(n) if header[j] != ids[j])
    raise table.file.error(
        table.head[0].line,
        f"the rows and columns of the kinship matrix have different names: row {j + 1} is {quoted(ids[j])} "
        f"and column {j + 1} is {quoted(header[j])} (the rows begin {listed(ids, 3)}). Make them agree.",
    )
