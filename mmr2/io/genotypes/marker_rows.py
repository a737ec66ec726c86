"""Genotype tables with a row for each marker: HapMap and its numeric and polyploid relatives."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io.genotypes.coding import ValueRange, dosage_options
from mmr2.io.genotypes.dosages import DosageWriter, compact
from mmr2.io.genotypes.letters import LetterDecoder
from mmr2.io.genotypes.markers import marker_table, name_by_allele, numbered_markers, parse_positions
from mmr2.io.options import WHITESPACE
from mmr2.io.text.cells import Cells, matches, not_a_number, parse_numbers, quoted, strings
from mmr2.io.text.delimited import Block, Delimited
from mmr2.io.text.files import Chunk
from mmr2.io.types import Dosages


class CallBlock(NamedTuple):
    """Rows split into leading cells and calls, which are ``codes`` into the distinct ``calls``."""

    lines: Ints
    leading: Block
    codes: Ints
    calls: Cells


@dataclass(frozen=True)
class RowLayout:
    """Where a table's rows start, and which of their first ``leading`` columns hold what."""

    start: int
    leading: int
    width: int
    fields: dict[str, int] = field(default_factory=dict)
    """Among "marker", "chrom", "pos", "effect", "other" and "alleles"."""


def call_blocks(table: Delimited, layout: RowLayout) -> Iterator[CallBlock]:
    """Stream a table whose rows are some leading cells and then calls."""
    for chunk in table.file.chunks(layout.start):
        if fast := _fixed_width_calls(table, chunk, layout):
            yield fast
        elif len((block := table.block(chunk, layout.width)).lines):
            encoded = pc.dictionary_encode(block.columns_from(layout.leading))
            codes = np.asarray(encoded.indices).reshape(len(block.lines), -1)
            yield CallBlock(block.lines, block, codes, encoded.dictionary)


def _fixed_width_calls(table: Delimited, chunk: Chunk, layout: RowLayout) -> CallBlock | None:
    """Read calls of one or two characters straight from the bytes; None if the chunk is not that regular."""
    mark, n = table.separator.encode(), layout.width - layout.leading
    if b'"' in chunk.data or not layout.leading or (table.separator == WHITESPACE and b"\t" in chunk.data):
        return None
    lines = chunk.data.split(b"\n")[:-1]
    tails = [line.split(mark, layout.leading)[-1] for line in lines]
    stride, spare = divmod(len(tails[0]) + 1, n)
    if spare or stride not in (2, 3) or len(set(map(len, tails))) > 1:
        return None
    grid = np.frombuffer(mark.join([*tails, b""]), np.uint8).reshape(len(lines), n, stride)
    if not (grid[:, :, -1] == mark[0]).all():
        return None
    raw = np.ndarray((len(lines), n), "<u2", grid.data, strides=(n * stride, stride)).astype(np.intp)
    present = np.flatnonzero(np.bincount(raw.ravel()))
    calls = [int(code).to_bytes(2, "little")[: stride - 1] for code in present]
    if not all(call.isascii() and call.split() == [call] and mark not in call for call in calls):
        return None
    heads = [line[: -n * stride] for line in lines]
    if not all(heads) or (table.separator == WHITESPACE and b"  " in chunk.data):
        return None
    leading = table.block(Chunk(chunk.line, b"\n".join([*heads, b""])), layout.leading)
    if len(leading.lines) != len(lines):
        return None
    index = np.zeros(present[-1] + 1, np.intp)
    index[present] = np.arange(len(present))
    return CallBlock(leading.lines, leading, index.take(raw), strings(call.decode() for call in calls))


def call_error(
    table: Delimited, block: CallBlock, first: int, row: int, column: int, problem: str
) -> InputError:
    """An error at one call of a block whose calls start in column ``first``."""
    return table.file.error(int(block.lines[row]), f"in column {first + column + 1}, {problem}")


def numeric_calls(table: Delimited, block: CallBlock, first: int, seen: ValueRange) -> NDArray[Any]:
    """A block's calls as numbers, each distinct call being parsed once."""
    values, bad = parse_numbers(block.calls, table.decimal, dosage_options(table.file.options))
    if bad.any():
        row, column = (int(k) for k in np.argwhere(bad[block.codes])[0])
        cell = block.calls[int(block.codes[row, column])].as_py()
        raise call_error(table, block, first, row, column, not_a_number(cell))
    seen.add(values, lambda k: f"line {block.lines[np.argwhere(block.codes == k)[0, 0]]}")
    return compact(values).take(block.codes)


class _MarkerColumns:
    """Gathers the leading cells of each block into the marker table."""

    def __init__(self, table: Delimited, layout: RowLayout) -> None:
        self._table, self._layout = table, layout
        self._parts: dict[str, list[Cells]] = {}
        self._count = 0

    def add(self, block: CallBlock, rows: Ints | None = None, **known: Cells) -> None:
        cells = {
            name: block.leading.column(j) for name, j in self._layout.fields.items() if name != "alleles"
        }
        if "pos" in cells:
            file = self._table.file
            cells["pos"] = parse_positions(
                cells["pos"], block.lines, file.name, file.note, file.options.decimal
            )
        if rows is not None and len(rows) > len(block.lines):
            cells = {name: column.take(rows) for name, column in cells.items()}
            if "marker" in cells:
                cells["marker"] = name_by_allele(cells["marker"], rows, known["effect"])
        for name, column in (cells | known).items():
            self._parts.setdefault(name, []).append(column)
        self._count += len(block.lines if rows is None else rows)

    def finish(self) -> pd.DataFrame:
        if not self._count:
            raise self._table.file.error(self._layout.start - 1, "there is a header but no markers below it.")
        columns = {name: pa.concat_arrays(parts) for name, parts in self._parts.items()}
        names = columns.pop("marker") if "marker" in columns else numbered_markers(self._count)
        return marker_table(names, **columns)


def read_numeric_rows(table: Delimited, layout: RowLayout) -> tuple[pd.DataFrame, Dosages, int]:
    """The markers, dosages and ploidy of rows of numbers."""
    writer, markers, seen = DosageWriter(), _MarkerColumns(table, layout), ValueRange()
    for block in call_blocks(table, layout):
        writer.append(numeric_calls(table, block, layout.leading, seen))
        markers.add(block)
    file = table.file
    return markers.finish(), *seen.recode(writer.finish(), file.name, file.options, file.note)


def read_letter_rows(table: Delimited, layout: RowLayout) -> tuple[pd.DataFrame, Dosages, int]:
    """The markers, dosages and ploidy of rows of letters."""
    writer, markers, decoder = (
        DosageWriter(),
        _MarkerColumns(table, layout),
        LetterDecoder(table.file.options),
    )
    for block in call_blocks(table, layout):

        def error(row: int, column: int, problem: str, block: CallBlock = block) -> InputError:
            marker = quoted(block.leading.column(layout.fields.get("marker", 0))[row].as_py())
            return call_error(table, block, layout.leading, row, column, f"marker {marker}, {problem}")

        if _ends_short(block):
            raise error(
                len(block.lines) - 1, block.codes.shape[1] - 1, "the call is cut short. Is the file whole?"
            )
        decoded = decoder.decode(block.codes, block.calls.to_pylist(), _declared(block, layout), error)
        writer.append(decoded.dosages)
        markers.add(block, decoded.rows, effect=strings(decoded.effect), other=strings(decoded.other))
    for note in decoder.notes():
        table.file.note(note)
    return markers.finish(), writer.finish(), decoder.ploidy or 2


def _ends_short(block: CallBlock) -> bool:
    """Whether the last call is the only one of a single base, as when AG is cut to A."""
    single = np.flatnonzero(matches(block.calls, "^[ACGT]$"))
    last = block.codes[-1, -1]
    return bool(
        list(single) == [last]
        and matches(block.calls, "^[ACGT]{2}").any()
        and (block.codes == last).sum() == 1
    )


def _declared(block: CallBlock, layout: RowLayout) -> list[str] | None:
    fields = layout.fields
    if "alleles" in fields:
        return list(block.leading.column(fields["alleles"]).to_pylist())
    if "effect" in fields and "other" in fields:
        other, effect = (block.leading.column(fields[name]).to_pylist() for name in ("other", "effect"))
        return [f"{a}/{b}" for a, b in zip(other, effect, strict=True)]
    return None
