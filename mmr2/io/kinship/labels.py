"""Finds a matrix's column of IDs among other columns that are not its numbers, wherever they stand."""

import re
from collections.abc import Iterator

import numpy as np

from mmr2.io.names import key, names_samples, r_name
from mmr2.io.text.cells import looks_like_text, looks_numeric
from mmr2.io.text.delimited import Block, Delimited, Row

_WHOLE = re.compile(r"[0-9]+(\.0)?")
_SNIFFED_ROWS = 20


class _Rearranged(Delimited):
    """A table that shows only some of its columns, in another order."""

    def __init__(self, table: Delimited, head: list[Row], order: list[int], width: int) -> None:
        vars(self).update(vars(table), head=head, top=[*table.titles, *head])
        self._whole, self._order, self._width = table, np.array(order), width

    def blocks(self, start: int, width: int) -> Iterator[Block]:
        for block in self._whole.blocks(start, self._width):
            cells = block.cells.take((block.starts[:, None] + self._order).ravel())
            yield Block(block.lines, np.arange(len(block.lines)) * len(self._order), len(self._order), cells)


def with_ids_first(table: Delimited) -> Delimited:
    """The table as one column of IDs and then the numbers, if it has labels beyond its first column."""
    if len(table.head) < 2:
        return table
    first, width = table.header(), max(len(table.header()), *(len(row.trimmed) for row in table.head))
    has_fractions = any(map(_is_fraction, first))
    body = [_padded(row.cells, width) for row in table.head[0 if has_fractions else 1 : _SNIFFED_ROWS]]
    columns = list(zip(*body, strict=True))
    labels = _label_places(columns, _padded(first, width))
    if labels in ([], [0]):
        return table
    numbers = [j for j in range(width) if j not in labels]
    if len(table.head[0].trimmed) == len(numbers):  # a header that names the individuals only
        first, names = [""] * width, iter(table.head[0].trimmed)
        for j in numbers:
            first[j] = next(names)
    ids = _id_place(labels, columns, [""] * width if has_fractions else _padded(first, width))
    if left_out := [str(j + 1) for j in labels if j != ids]:
        table.file.note(f"the IDs are in column {ids + 1}; column {' and '.join(left_out)} was left out.")
    order, rows = [ids, *numbers], [Row(table.head[0].line, first), *table.head[1:]]
    head = [Row(row.line, [cells[j] for j in order]) for row in rows for cells in [_padded(row.cells, width)]]
    return _Rearranged(table, head, order, width)


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _label_places(columns: list[tuple[str, ...]], header: list[str]) -> list[int]:
    """Columns of text, and those at either edge that hold IDs of which some or all are numbers."""
    # IDs such as 1e5 or 12.1 look like fractions, so a column that is half text may hold some.
    whole = [
        j for j, cells in enumerate(columns) if not any(map(_is_fraction, cells)) or _is_half_text(cells)
    ]
    edges = (0, 1, len(columns) - 1)
    labels = set()
    for j in whole:
        text, numbers = (sum(map(test, columns[j])) for test in (looks_like_text, looks_numeric))
        distinct = text + numbers == len(set(columns[j])) == len(columns[j])
        # In a matrix of counts, distinct whole numbers show nothing.
        numbered = len(columns[j]) > 3 and len(whole) < len(columns)
        if text > numbers or (j in edges and distinct and (text or numbered or names_samples(header[j]))):
            labels.add(j)
    return sorted(labels | {0} if 1 in labels and 0 in whole else labels)


def _is_half_text(cells: tuple[str, ...]) -> bool:
    return 2 * sum(map(looks_like_text, cells)) >= len(cells) > 2


def _is_fraction(cell: str) -> bool:
    return looks_numeric(cell) and not _WHOLE.fullmatch(cell)


def _id_place(labels: list[int], columns: list[tuple[str, ...]], header: list[str]) -> int:
    names = {name for j, name in enumerate(header) if j not in labels}

    def evidence(j: int) -> tuple[bool, ...]:
        cells = columns[j]
        return (
            all(cells) and len(set(cells)) == len(cells),
            all(cell in names or r_name(cell) in names for cell in cells),
            names_samples(header[j]) and key(header[j]) != "fid",
            any(map(looks_like_text, cells)),
            j == 1 and 0 in labels and not any(" " in cell for cell in cells),  # PLINK's FID and IID
        )

    return max(labels, key=evidence)
