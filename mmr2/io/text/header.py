"""Whether a table's first row holds column names."""

import re

from mmr2.io.names import names_samples
from mmr2.io.text.cells import looks_like_text, looks_numeric, quoted
from mmr2.io.text.delimited import Delimited
from mmr2.notes import warning

_FRACTION = re.compile(r"[+-]?[0-9]*[.,][0-9]+([eE][+-]?[0-9]+)?")


def has_header(table: Delimited) -> bool:
    """Judge by comparing the first row with those below it."""
    first, body = table.head[0].trimmed, [row.cells for row in table.head[1:]]
    if not body:
        return any(map(looks_like_text, first[1:] or first))
    below = [[row[j] for row in body if j < len(row)] for j in range(len(first))]
    if first[0] == table.file.options.id_column or (names_samples(first[0]) and first[0] not in below[0]):
        return True
    if not first[0] and any(below[0]):
        return True
    if len(table.header()) > len(first):
        return not _mostly_fractions(first)  # or else it is a row of data that lacks a cell
    numeric = [j for j, cells in enumerate(below) if _mostly_numeric(cells)]
    # Text above whole numbers in the first column may be one ID among numeric ones.
    telling = [j for j in numeric if j or len(numeric) == 1 or _mostly_fractions(below[0])]
    if any(looks_like_text(first[j]) for j in telling):
        return True
    if numeric:
        return _are_numbered_names([first[j] for j in numeric], [below[j] for j in numeric])
    # All text: a group label turns up again below, and a column name does not.
    return not any(cell in cells for cell, cells in zip(first, below, strict=True))


def _mostly_fractions(cells: list[str]) -> bool:
    return 2 * sum(_FRACTION.fullmatch(cell) is not None for cell in cells) >= len(cells)


def _mostly_numeric(cells: list[str]) -> bool:
    return sum(map(looks_numeric, cells)) >= max(1, sum(map(looks_like_text, cells)))


def _are_numbered_names(first: list[str], below: list[list[str]]) -> bool:
    """Whether names such as 2019, 2020 or 0, 1, 2 stand above columns that are otherwise fractional."""
    if len(first) < 2 or not all(cell.isascii() and cell.isdigit() and len(cell) < 9 for cell in first):
        return False
    numbers = [int(cell) for cell in first]
    counting = numbers == list(range(numbers[0], numbers[0] + len(numbers))) and len(numbers) > 2
    years = len(set(numbers)) == len(numbers) and all(1900 <= number <= 2100 for number in numbers)
    cells = [cell for column in below for cell in column if looks_numeric(cell)]
    return (counting or years) and 2 * sum(cell.isdigit() for cell in cells) < len(cells)


def check_header(table: Delimited) -> None:
    """Point out a header that may be data. One that is a cell short is R's, unless the rows are too long."""
    header, body = table.head[0], table.head[1:]
    if not names_samples(header.cells[0]) and (
        number := next(filter(_FRACTION.fullmatch, header.cells), None)
    ):
        table.file.note(
            warning(
                f"line {header.line}, with {quoted(number)}, was read as column names;", "see --no-header."
            )
        )
    if not header.cells[0] or table.header()[0]:
        return
    ids_first = not all(row.cells[0].isdigit() for row in body)
    if (
        names_samples(header.cells[0])
        and ids_first
        and _mostly_numeric([c for r in body for c in r.cells[1:2]])
    ):
        problem = f"the rows have one cell more than the header on line {header.line}. "
        raise table.file.error(
            body[0].line, problem + "Name every column, and put quotes round decimal commas."
        )
    table.file.note("the header is one cell short, so the first column was read as R's row names.")
