"""Genotype tables with a row for each individual, as GAPIT, TASSEL and PLINK's .raw have them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.io import limits
from mmr2.io.genotypes.calls.store import NumberStore, Store, renumbered
from mmr2.io.genotypes.marker_rows import CallBlock, RowLayout, call_blocks, locate_call
from mmr2.io.genotypes.markers import marker_table
from mmr2.io.text.cells import Cells
from mmr2.io.text.delimited import Delimited
from mmr2.io.types import Dosages


class SampleRows(NamedTuple):
    """The leading columns of a table, and its genotypes."""

    leading: list[Cells]
    markers: pd.DataFrame
    dosages: Dosages
    ploidy: int


def store_sample_rows(
    table: Delimited, layout: RowLayout, store: Store, kept: slice = slice(None)
) -> tuple[dict[int, Cells], Dosages]:
    """Read the rows into ``store``: the columns without calls, and the ``kept`` calls by marker."""
    parts: dict[int, list[Cells]] = {j: [] for j in (*range(layout.leading), *layout.others)}
    count = 0
    for block in call_blocks(table, layout):
        codes, calls = block.codes, block.calls
        if kept != slice(None):
            codes, present = renumbered(codes[:, kept].astype(np.intp))
            calls = calls.take(present)

        def locate(row: int, column: int, block: CallBlock = block) -> tuple[int, str]:
            return locate_call(layout, block, "", row, range(block.codes.shape[1])[kept][column])

        store.add(codes, calls, locate)
        for j, column in parts.items():
            column.append(block.leading.column(j))
        limits.check_individuals(count := count + len(block.lines), table.file.name)
    if not count:
        raise table.file.error(layout.start - 1, "there is a header but no individuals below it.")
    return {j: pa.concat_arrays(column) for j, column in parts.items()}, store.writer.finish_transposed()


def read_sample_rows(
    table: Delimited, layout: RowLayout, names: Cells, *, kept: slice = slice(None)
) -> SampleRows:
    """Read rows of numbers, keeping the ``kept`` columns of calls. ``names`` are those columns' markers."""
    store = NumberStore(table.file, table.decimal)
    columns, stored = store_sample_rows(table, layout, store, kept)
    return SampleRows([columns[j] for j in range(layout.leading)], *store.decode(stored, marker_table(names)))
