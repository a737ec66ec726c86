"""Genotype tables with a row for each marker: HapMap and its numeric and polyploid relatives."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Ints
from mmr2.io.genotypes.calls.store import LetterStore, Store, renumbered
from mmr2.io.genotypes.markers import marker_table, numbered_markers
from mmr2.io.genotypes.positions import read_positions
from mmr2.io.options import WHITESPACE
from mmr2.io.text.cells import Cells, matches, quoted, strings
from mmr2.io.text.delimited import Block, Delimited
from mmr2.io.text.files import Chunk
from mmr2.io.types import Dosages


class CallBlock(NamedTuple):
    """Rows split into ``leading``, with the other cells, and ``codes`` into the distinct ``calls``."""

    lines: Ints
    leading: Block
    codes: Ints
    calls: Cells


@dataclass(frozen=True)
class RowLayout:
    """Where a table's rows start, and which columns hold what. The calls follow the ``leading`` columns."""

    start: int
    leading: int
    width: int
    fields: dict[str, int] = field(default_factory=dict)
    """Among "marker", "chrom", "pos", "effect", "other" and "alleles"."""
    others: frozenset[int] = frozenset()
    """Later columns that hold no calls."""
    unit: str | None = None
    """Of the positions, where the header or the format states it."""
    missing: tuple[str, ...] = ()
    """The format's own codes among numeric calls."""

    @property
    def call_columns(self) -> Ints:
        return np.setdiff1d(np.arange(self.leading, self.width), list(self.others), assume_unique=True)

    def labels(self, header: Sequence[str]) -> list[str]:
        """The names above the calls."""
        return [header[j] for j in self.call_columns.tolist()]


class MarkerRows(NamedTuple):
    """A table whose calls are as they were stored. ``cells`` has a column for each of the layout's fields."""

    stored: Dosages
    cells: dict[str, Cells]
    lines: Ints


def call_blocks(table: Delimited, layout: RowLayout) -> Iterator[CallBlock]:
    """Stream a table whose rows are some leading cells and then calls."""
    columns = layout.call_columns
    for chunk in table.file.chunks(layout.start):
        if not layout.others and (fast := _fixed_width_calls(table, chunk, layout)):
            yield fast
        elif len((block := table.block(chunk, layout.width)).lines):
            encoded = pc.dictionary_encode(block.cells.take((block.starts[:, None] + columns).ravel()))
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
    codes, present = renumbered(raw)
    calls = [int(code).to_bytes(2, "little")[: stride - 1] for code in present]
    if not all(call.isascii() and call.split() == [call] and mark not in call for call in calls):
        return None
    heads = [line[: -n * stride] for line in lines]
    if not all(heads) or (table.separator == WHITESPACE and b"  " in chunk.data):
        return None
    leading = table.block(Chunk(chunk.line, b"\n".join([*heads, b""])), layout.leading)
    if len(leading.lines) != len(lines):
        return None
    return CallBlock(leading.lines, leading, codes, strings(call.decode() for call in calls))


def locate_call(layout: RowLayout, block: CallBlock, noun: str, row: int, column: int) -> tuple[int, str]:
    """The line of one of a block's calls, and words for its place there. Each row is one ``noun``."""
    place = f"in column {layout.call_columns[column] + 1}"
    if noun and "marker" in layout.fields:
        place += f", {noun} {quoted(block.leading.column(layout.fields['marker'])[row].as_py())}"
    return int(block.lines[row]), place


def store_marker_rows(
    table: Delimited, layout: RowLayout, store: Store, blocks: Iterable[CallBlock] | None = None
) -> MarkerRows:
    """Read the rows into ``store``, from ``blocks`` where a format has to tidy its calls first."""
    parts: dict[str, list[Cells]] = {name: [] for name in layout.fields}
    lines, letters = [], isinstance(store, LetterStore)
    for block in call_blocks(table, layout) if blocks is None else blocks:
        locate = partial(locate_call, layout, block, "marker" if letters else "")
        if letters and _ends_short(block):
            line, place = locate(len(block.lines) - 1, block.codes.shape[1] - 1)
            raise table.file.error(line, f"{place}, the call is cut short. Is the file whole?")
        store.add(block.codes, block.calls, locate)
        lines.append(block.lines)
        for name, j in layout.fields.items():
            parts[name].append(block.leading.column(j))
    if not lines:
        raise table.file.error(layout.start - 1, "there is a header but no markers below it.")
    cells = {name: pa.concat_arrays(columns) for name, columns in parts.items()}
    return MarkerRows(store.writer.finish(), cells, np.concatenate(lines))


def _ends_short(block: CallBlock) -> bool:
    """Whether the last call is the only one of a single base, as when AG is cut to A."""
    single = np.flatnonzero(matches(block.calls, "^[ACGT]$"))
    last = block.codes[-1, -1]
    return bool(
        list(single) == [last]
        and matches(block.calls, "^[ACGT]{2}").any()
        and (block.codes == last).sum() == 1
    )


def described_markers(
    table: Delimited, cells: dict[str, Cells], lines: Ints, unit: str | None
) -> tuple[pd.DataFrame, str]:
    """The marker table, and the unit of its positions, from the cells that describe the markers."""
    file, columns = table.file, {name: cells.get(name) for name in ("chrom", "pos", "effect", "other")}
    if "pos" in cells:
        unit, decimal = file.options.map_unit or unit, file.options.decimal
        columns["pos"], unit = read_positions(
            cells["pos"], lines, file.name, file.note, unit=unit, decimal=decimal
        )
    names = cells["marker"] if "marker" in cells else numbered_markers(len(lines))
    return marker_table(names, **columns), unit or "bp"


def declared_alleles(cells: dict[str, Cells]) -> Cells | None:
    """Each marker's alleles as the file states them, the counted one second."""
    if "alleles" in cells or not {"effect", "other"} <= cells.keys():
        return cells.get("alleles")
    return pc.binary_join_element_wise(cells["other"], cells["effect"], pa.scalar("/", cells["other"].type))
