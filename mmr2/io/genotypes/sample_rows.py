"""Genotype tables with a row for each individual, as GAPIT, TASSEL and PLINK's .raw have them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.io.genotypes.coding import ValueRange
from mmr2.io.genotypes.dosages import DosageWriter
from mmr2.io.genotypes.letters import LetterDecoder
from mmr2.io.genotypes.marker_rows import RowLayout, call_blocks, numeric_calls
from mmr2.io.genotypes.markers import marker_table, name_by_allele
from mmr2.io.text.cells import Cells, quoted, strings
from mmr2.io.text.delimited import Delimited
from mmr2.io.types import Dosages

_DECODED_CELLS = 2**20


class SampleRows(NamedTuple):
    """The leading columns of a table, and its genotypes."""

    leading: list[Cells]
    markers: pd.DataFrame
    dosages: Dosages
    ploidy: int


def read_sample_rows(
    table: Delimited, layout: RowLayout, names: Cells, *, letters: bool = False, kept: slice = slice(None)
) -> SampleRows:
    """Read the rows, keeping the ``kept`` columns of calls. ``names`` are those columns' markers."""
    file, writer, seen = table.file, DosageWriter(), ValueRange()
    vocabulary: dict[str, int] = {}
    leading, count = [], 0
    for block in call_blocks(table, layout):
        if letters:  # a marker's alleles are known only at the end, so the calls are stored by number
            numbers = [vocabulary.setdefault(call, len(vocabulary)) for call in block.calls.to_pylist()]
            writer.append(np.array(numbers, np.float32).take(block.codes))
        else:
            writer.append(numeric_calls(table, block, layout.leading, seen)[:, kept])
        leading.append([block.leading.column(j) for j in range(layout.leading)])
        limits.check_individuals(count := count + len(block.lines), file.name)
    if not count:
        raise file.error(layout.start - 1, "there is a header but no individuals below it.")
    columns = [pa.concat_arrays(parts) for parts in zip(*leading, strict=True)]
    stored = writer.finish_transposed()
    if letters:
        return SampleRows(columns, *_decode(table, stored, list(vocabulary), names))
    return SampleRows(columns, marker_table(names), *seen.recode(stored, file.name, file.options, file.note))


def _decode(
    table: Delimited, stored: Dosages, calls: list[str], names: Cells
) -> tuple[pd.DataFrame, Dosages, int]:
    decoder, writer = LetterDecoder(table.file.options), DosageWriter()
    rows, effect, other = [], [], []
    step = max(1, _DECODED_CELLS // stored.shape[1])
    for start in range(0, len(names), step):

        def error(row: int, column: int, problem: str, start: int = start) -> InputError:
            marker = quoted(names[start + row].as_py())
            return table.file.error(None, f"for individual {column + 1} at marker {marker}, {problem}")

        present, codes = np.unique(block := stored.read(start, start + step), return_inverse=True)
        decoded = decoder.decode(codes.reshape(block.shape), [calls[int(k)] for k in present], None, error)
        writer.append(decoded.dosages)
        rows.append(decoded.rows + start)
        effect += decoded.effect
        other += decoded.other
    for note in decoder.notes():
        table.file.note(note)
    source_rows = np.concatenate(rows)
    names = name_by_allele(names.take(source_rows), source_rows, strings(effect))
    return (
        marker_table(names, effect=strings(effect), other=strings(other)),
        writer.finish(),
        decoder.ploidy or 2,
    )
