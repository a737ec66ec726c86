"""TASSEL's tagged layouts for traits, covariates and factors."""

import re
from dataclasses import replace

from mmr2.io.options import WHITESPACE, ReadOptions
from mmr2.io.text.cells import blank_missing, quoted
from mmr2.io.text.columns import Columns, columns_below
from mmr2.io.text.delimited import Delimited, Row
from mmr2.io.types import Role

_KINDS: dict[str, Role] = {"tax": "label", "dat": "trait", "cov": "covariate", "fac": "factor"}
_TAG = re.compile(r"<(phenotype|trait|covariate|factor|data|header|use|numeric|marker)\b", re.IGNORECASE)


def tag_of(row: Row) -> str | None:
    """The TASSEL tag that a row starts with, in lower case."""
    found = _TAG.match(row.cells[0])
    return found[1].lower() if found else None


def tagged_rows(table: Delimited) -> dict[str, Row]:
    """The first row with each tag."""
    return {tag: row for row in reversed(table.top[:12]) if (tag := tag_of(row))}


def tassel_columns(table: Delimited) -> tuple[Columns, int, list[Role | None]] | None:
    """The columns, the index of the IDs and each column's role; None if the table has no TASSEL tags."""
    tags = tagged_rows(table)
    if "phenotype" in tags and (below := _rows_below(table, tags["phenotype"])) and _lists_kinds(below[0]):
        return _phenotype_layout(table, below)
    if "trait" not in tags:
        return None
    if table.separator == "\t" and len(tags["trait"].cells[0].split()) > 1:
        return tassel_columns(Delimited(table.file, separator=WHITESPACE))
    return _trait_layout(table, tags)


def _rows_below(table: Delimited, row: Row) -> list[Row]:
    return [other for other in table.top if other.line > row.line]


def _lists_kinds(row: Row) -> bool:
    return any(cell.lower() == "taxa" for cell in row.cells)


def _phenotype_layout(table: Delimited, rows: list[Row]) -> tuple[Columns, int, list[Role | None]]:
    kinds, file = rows[0].trimmed, table.file
    if unknown := [kind for kind in kinds if kind[:3].lower() not in _KINDS]:
        problem = f"{quoted(unknown[0])} is not a column type. Use taxa, data, covariate or factor."
        raise file.error(rows[0].line, problem)
    if len(rows) < 2 or len(rows[1].trimmed) != len(kinds):
        raise file.error(rows[0].line + 1, f"expected {len(kinds)} column names, one for each type above.")
    columns = columns_below(table, table.below(rows[1]), rows[1].trimmed)
    columns.origin = replace(columns.origin, format="TASSEL <Phenotype>")
    columns.has_own_codes = True
    roles: list[Role | None] = [_KINDS[kind[:3].lower()] for kind in kinds]
    return columns, roles.index("label"), roles


def _trait_layout(table: Delimited, tags: dict[str, Row]) -> tuple[Columns, int, list[Role | None]]:
    names = tags["trait"].trimmed
    for row in (row for row in table.top[:12] if tag_of(row) == "header"):
        names = [names[0], *map("_".join, zip(names[1:], _levels(table, row, len(names) - 1), strict=True))]
    last = [row for row in table.top[:12] if tag_of(row)][-1]
    columns = columns_below(table, table.below(last), names)
    kind = next((tag for tag in ("covariate", "factor") if tag in tags), "trait")
    columns.origin = replace(columns.origin, format=f"TASSEL <{kind.title()}>")
    codes = ReadOptions(na_values=("-99", "-999"), real_values=columns.options.real_values)
    columns.arrays[1:] = [blank_missing(cells, codes).fill_null("") for cells in columns.arrays[1:]]
    columns.text_is_missing = True
    return columns, 0, [_KINDS.get(kind[:3])] * len(names)


def _levels(table: Delimited, row: Row, count: int) -> list[str]:
    """The environments on a ``<Header name=...>`` line, which become part of the trait names."""
    end = next((j for j, cell in enumerate(row.cells) if cell.endswith(">")), 0)
    levels = row.trimmed[end + 1 :]
    if len(levels) != count:
        raise table.file.error(row.line, f"<Header> has {len(levels)} levels for {count} traits.")
    return levels
