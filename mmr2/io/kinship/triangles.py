"""Kinship that gives each pair once: lower triangles and lists of pairs."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.arrays import Floats, Ints
from mmr2.io import limits
from mmr2.io.kinship.square import Matrix
from mmr2.io.names import key
from mmr2.io.text.cells import looks_like_text, not_a_number, parse_numbers, quoted
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.wording import counted, listed

INDEXED_PAIRS = "list of pairs by row and column"


def from_lower_rows(rows: list[Floats]) -> Floats:
    """The symmetric matrix whose lower triangle, with the diagonal, is given row by row."""
    values = np.empty((len(rows), len(rows)))
    for i, row in enumerate(rows):
        values[i, : i + 1] = values[: i + 1, i] = row
    return values


def triangle_start(table: Delimited) -> int | None:
    """The place in ``table.top`` from which each row is one cell longer than the last, if there is one."""
    widths = [len(row.trimmed) for row in table.top]
    for start in range(min(8, len(widths) - 1)):
        steps = [b - a for a, b in pairwise(widths[start:])]
        # The last row may be cut short, which the reader reports.
        if widths[start] <= 2 and steps[0] == 1 and all(step == 1 for step in steps[:-1]):
            first = [row.cells[0] for row in table.top[start:]]
            is_count = widths[start] == 1 and first[0].isdigit() and any(map(looks_like_text, first[1:]))
            return start + is_count if len(steps) > 1 or (start == 0 and widths[0] == 1) else None
    return None


def read_triangle(table: Delimited) -> Matrix:
    """Read a lower triangle with its diagonal; each row may start with an ID."""
    file, start = table.file, triangle_start(table)
    if start is None:
        raise file.error(
            table.top[-1].line, "the rows are not those of a lower triangle. See --kinship-format."
        )
    first = table.top[start]
    labelled = len(first.trimmed) - 1
    if looks_like_text(first.trimmed[-1]):
        raise file.error(
            first.line, "the triangle has no diagonal, so it may hold distances. Kinship needs one."
        )
    ids, rows, lines = [], list[Floats](), []
    for chunk in table.rows(first.line):
        values, bad = parse_numbers(chunk.cells, table.decimal, file.options)
        for line, at, width in zip(chunk.lines.tolist(), chunk.starts.tolist(), chunk.filled(), strict=True):
            if width != labelled + len(rows) + 1:
                found = counted(int(width) - labelled, "value")
                raise file.error(line, f"row {len(rows) + 1} of the triangle has {found}. Is it truncated?")
            if (wrong := bad[at + labelled : at + width]).any():
                raise file.error(line, not_a_number(chunk.cells[at + labelled + int(wrong.argmax())].as_py()))
            ids.append(chunk.cells[at].as_py())
            rows.append(values[at + labelled : at + width])
            lines.append(line)
        limits.check_individuals(len(rows), file.name, limits.MAX_KINSHIP_INDIVIDUALS)
    header = table.top[start - 1].trimmed if start else []
    names = ids if labelled else header if len(header) == len(rows) else None
    return Matrix(names, from_lower_rows(rows), "lower triangle", np.array(lines))


def is_pairs(table: Delimited) -> bool:
    """Whether the table has three columns and too many rows to be square."""
    return len(table.head) > 3 and table.width() == 3 and table.head[0].cells[0] != ""


def read_pairs(table: Delimited) -> Matrix:
    """Read rows of two IDs and a value. Pairs that are not listed are unrelated."""
    first = table.head[0]
    table.note_titles()
    width = max(3, table.width())
    start = first.line + looks_like_text(first.trimmed[-1])
    blocks = list(table.blocks(start, width))
    if not blocks:
        raise table.file.error(first.line, "found no rows of two IDs and a value.")
    left, right = (pa.concat_arrays([block.column(j) for block in blocks]) for j in (0, 1))
    values = np.concatenate([table.numbers(block, width - 1)[:, 0] for block in blocks])
    encoded = pa.concat_arrays([left, right]).dictionary_encode()
    i, j = np.asarray(encoded.indices).reshape(2, -1)
    lines = np.concatenate([block.lines for block in blocks])
    ids = encoded.dictionary.to_pylist()
    indexed = [key(cell) for cell in first.cells[:2]] in (["row", "col"], ["row", "column"], ["i", "j"])
    form = INDEXED_PAIRS if indexed and all(map(str.isdigit, ids)) else "list of pairs"
    return Matrix(ids, _from_pairs(table.file, ids, i, j, values, lines), form)


def _from_pairs(file: TextFile, ids: list[str], i: Ints, j: Ints, values: Floats, lines: Ints) -> Floats:
    limits.check_individuals(len(ids), file.name, limits.MAX_KINSHIP_INDIVIDUALS)
    if lacking := pd.Index(ids).delete(i[i == j]).tolist():
        problem = (
            f"read as a list of pairs, but no row pairs {listed(lacking)} with itself. Add the diagonal."
        )
        raise file.error(None, problem)
    matrix, given = np.zeros((len(ids), len(ids))), np.zeros((len(ids), len(ids)), bool)
    matrix[j, i] = values
    matrix[i, j] = values  # where both orders are listed, each keeps its own value for the symmetry check
    if (clash := (matrix[i, j] != values) & ~np.isnan(values)).any():
        k = int(clash.argmax())
        problem = f"{quoted(ids[i[k]])} and {quoted(ids[j[k]])} are listed again with another value."
        raise file.error(int(lines[k]), problem)
    given[i, j] = given[j, i] = True
    if absent := int((~given).sum()) // 2:
        file.note(f"unlisted pairs ({absent:,}) were taken as unrelated.")
    return matrix
