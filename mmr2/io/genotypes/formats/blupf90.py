"""BLUPF90's genotypes: an ID, and then all the calls as one string. FImpute has a chip between them."""

import re

import numpy as np

from mmr2.arrays import Ints
from mmr2.io import limits
from mmr2.io.genotypes.calls.store import NumberStore, renumbered
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.markers import marker_table, numbered_markers
from mmr2.io.genotypes.table import genotypes_of
from mmr2.io.text.cells import looks_like_text, quoted, strings
from mmr2.io.text.delimited import Block, Delimited, Row
from mmr2.io.types import Genotypes

_CALLS = re.compile(r"[0-59]{10,}|([0-25]\.[0-9]{2}){3,}")
"""Shorter strings could be numbers."""
_MISSING = {5: "NA"}
_PHASED = {3: "1", 4: "1"}
"""FImpute's two heterozygotes."""


def recognises(file: GenotypeFile) -> bool:
    """Whether the rows are an ID and a long string of calls."""
    rows, width = [row.trimmed for row in _body(file.table)], _width(file.table)
    calls = [row[-1][:400] for row in rows if len(row) == width and _CALLS.fullmatch(row[-1][:400])]
    used = {*"".join(calls)}
    phased = width == 2 and "." not in used and bool(used & {*"34"})
    return 2 * len(calls) > len(rows) and bool(used & {*"12"}) and not phased


def _width(table: Delimited) -> int:
    return 3 if [cell.lower() for cell in table.head[0].trimmed[1:-1]] == ["chip"] else 2


def _body(table: Delimited) -> list[Row]:
    first = table.head[0].trimmed[-1]
    return table.head[looks_like_text(first) and not first[0].isdigit() :]


def read(file: GenotypeFile) -> Genotypes:
    """Read a digit for each call, or four characters such as 1.25; 5 is missing."""
    table, text = file.table, file.table.file
    if not (body := _body(table)) or len(body[0].trimmed) != (width := _width(table)):
        raise text.error(table.head[0].line, "BLUPF90's rows are an ID and then one string of 0, 1, 2 and 5.")
    first = body[0].trimmed[-1]
    store, ids, scale = NumberStore(text), list[str](), 100 if first[1:2] == "." else 1
    meanings = _MISSING | (_PHASED if width == 3 else {})
    for block in table.blocks(body[0].line, width):

        def locate(row: int, column: int, block: Block = block) -> tuple[int, str]:
            return int(block.lines[row]), f"at marker {column + 1}"

        codes, present = renumbered(_numbers(table, block, len(first), fractional=scale > 1))
        store.add(codes, strings(meanings.get(x, f"{x:g}") for x in present / scale), locate)
        ids += block.column(0).to_pylist()
        limits.check_individuals(len(ids), text.name)
    if not ids:
        raise text.error(None, "there are no individuals.")
    stored = store.writer.finish_transposed()
    calls = store.decode(stored, marker_table(numbered_markers(stored.shape[0])))
    return genotypes_of(text, calls, ids, "BLUPF90" if width == 2 else "FImpute")


def _numbers(table: Delimited, block: Block, length: int, *, fractional: bool) -> Ints:
    """The calls, in hundredths if they are ``fractional``."""
    rows = block.column(block.width - 1).to_pylist()
    for line, row in zip(block.lines.tolist(), rows, strict=True):
        if len(row) != length:
            problem = f"the calls take {len(row):,} characters, and on the first line {length:,}."
            raise table.file.error(line, f"{problem} Check that the file is whole, and from one chip.")
    digits = np.frombuffer("".join(rows).encode("ascii", "replace"), np.uint8).reshape(len(rows), -1) - ord(
        "0"
    )
    wrong = digits > 9
    if fractional:
        wrong[:, 1::4] = digits[:, 1::4] != (ord(".") - ord("0")) % 256
        wrong[:, -1] |= length % 4 > 0
    if wrong.any():
        row, column = divmod(int(wrong.argmax()), length)
        problem = (
            f"character {column + 1:,} of the calls, {quoted(rows[row][column])}, does not belong there."
        )
        raise table.file.error(int(block.lines[row]), f"{problem} BLUPF90 has 0, 1, 2, and 5 for missing.")
    numbers = digits.astype(np.intp)
    return 100 * numbers[:, ::4] + 10 * numbers[:, 2::4] + numbers[:, 3::4] if fractional else numbers
