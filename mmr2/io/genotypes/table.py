"""Genotypes in a text table, either way round."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate

import pandas as pd

from mmr2.io import limits, names
from mmr2.io.genotypes.calls.columns import DESCRIPTIONS, CallTest, find_fields, has_letters, other_columns
from mmr2.io.genotypes.calls.columns import is_call as is_call
from mmr2.io.genotypes.calls.pairs import decode_calls
from mmr2.io.genotypes.calls.store import Calls, LetterStore, NumberStore, Store
from mmr2.io.genotypes.marker_rows import (
    CallBlock,
    RowLayout,
    declared_alleles,
    described_markers,
    store_marker_rows,
)
from mmr2.io.genotypes.markers import marker_table, numbered_markers
from mmr2.io.genotypes.orientation import KnownNames, markers_in_rows
from mmr2.io.genotypes.positions import names_position, unit_of
from mmr2.io.genotypes.sample_rows import store_sample_rows
from mmr2.io.id_column import id_columns_of, numbered, sample_ids
from mmr2.io.text.cells import strings
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import HEAD_LINES, TextFile
from mmr2.io.types import Genotypes
from mmr2.notes import warning
from mmr2.wording import listed

_SAMPLED = 500


def read_genotype_table(table: Delimited, known: KnownNames) -> Genotypes:
    """Read a table of numbers or letters, with or without names, finding which way round it is."""
    _refuse_ped(table)
    table.note_titles()
    test = CallTest(table.head, table.file.options)
    header = table.header() if _has_header(table, test) else None
    layout = _layout(table, header, test, known)
    across = header and layout.labels(header)
    if _markers_in_rows(table, header, layout, known):
        return read_marker_rows(table, layout, across, "genotype table, markers in rows", known=known)
    kind = "genotype table, markers in columns"
    return read_individual_rows(table, layout, across, kind, known=known, header=header)


def read_marker_rows(
    table: Delimited,
    layout: RowLayout,
    ids: list[str] | None,
    kind: str,
    *,
    known: KnownNames | None = None,
    blocks: Iterable[CallBlock] | None = None,
) -> Genotypes:
    """Read rows of markers, of letters or of numbers. With ``known``, alleles may come in pairs."""
    limits.check_individuals(len(layout.call_columns), table.file.name)
    store = store_for(table, layout) if blocks is None else LetterStore(table.file)
    stored, cells, lines = store_marker_rows(table, layout, store, blocks)
    markers, unit = described_markers(table, cells, lines, layout.unit)
    calls, ids = decode_calls(store, stored, markers, ids, known, declared=declared_alleles(cells))
    return genotypes_of(table.file, calls, ids, kind, unit)


def read_individual_rows(
    table: Delimited,
    layout: RowLayout,
    markers: list[str] | None,
    kind: str,
    *,
    known: KnownNames | None = None,
    header: list[str] | None = None,
) -> Genotypes:
    """Read rows of individuals, of letters or of numbers. With ``known``, alleles may come in pairs."""
    store, j = store_for(table, layout), layout.fields.get("marker")
    columns, stored = store_sample_rows(table, layout, store)
    described = marker_table(numbered_markers(stored.shape[0]) if markers is None else strings(markers))
    ids = None if j is None else columns[j].to_pylist()
    read = genotypes_of(table.file, *decode_calls(store, stored, described, ids, known, names=markers), kind)
    has_same_rows = ids is not None and len(ids) == len(read.samples)
    return replace(read, id_columns=id_columns_of(header or [], columns)) if has_same_rows else read


def store_for(table: Delimited, layout: RowLayout) -> Store:
    """A store for letters or for numbers, whichever the first rows hold."""
    columns = layout.call_columns[:_SAMPLED].tolist()
    rows = [row.cells for row in table.top if row.line >= layout.start]
    if not rows and layout.start > HEAD_LINES:  # the calls start below the rows that were looked at
        rows = [row.cells for row in Delimited(table.file, separator=table.separator, line=layout.start).top]
    cells = Counter(row[j] for row in rows for j in columns if j < len(row))
    letters = has_letters(cells, table.file.options)
    return LetterStore(table.file) if letters else NumberStore(table.file, table.decimal, layout.missing)


def genotypes_of(
    file: TextFile, calls: Calls, ids: list[str] | None, kind: str, unit: str = "bp"
) -> Genotypes:
    """The genotypes of a file that has been read to its end."""
    samples: pd.Index = numbered(calls.dosages.shape[1]) if ids is None else sample_ids(ids, file.name)
    source = file.source(kind)
    return Genotypes(
        samples, calls.markers, calls.dosages, source, calls.ploidy, ids is not None, map_unit=unit
    )


def _refuse_ped(table: Delimited) -> None:
    """PLINK's text formats give each allele a column, which would be read as two markers."""
    rows = [row.trimmed for row in table.head]
    suffixed = re.search(r"\.t?ped(\.gz)?$", table.file.name)
    founders = all(row[2:4] == ["0", "0"] and row[4:5] in (["0"], ["1"], ["2"]) for row in rows)
    if suffixed or (
        founders and all(len(row) > 7 and not is_call(row[0]) and not is_call(row[1]) for row in rows)
    ):
        raise table.file.error(None, "this looks like PLINK's .ped. If it is, give --geno-format ped.")


def _has_header(table: Delimited, test: CallTest) -> bool:
    first = table.head[0].trimmed[:_SAMPLED]
    if not first[0] or names.names_samples(first[0]) or names.key(first[0]) in names.MARKER:
        return True
    last = first[len(first) // 2 :]
    numbered_up = len(last) > 2 and all(map(str.isdigit, last)) and len(set(last)) == len(last)
    return 2 * sum(map(test, last)) <= len(last) or (numbered_up and last == sorted(last))


def _layout(table: Delimited, header: list[str] | None, test: CallTest, known: KnownNames) -> RowLayout:
    file, width = table.file, table.width() if header is None else len(header)
    start = table.head[0].line if header is None else table.below(table.head[0])
    body = [row for row in table.head if row.line >= start]
    leading, others = other_columns(header, body, width, test, known)
    if leading >= width:
        problem = "found no columns of genotypes. Check that this is the right file, and --separator."
        raise file.error(table.head[0].line, problem)
    labels = {j: header[j] if header else "" for j in (*range(leading), *sorted(others))}
    fields = find_fields(labels, body, known, file.options)
    spare = [name if header else f"column {j + 1}" for j, name in labels.items() if j not in fields.values()]
    if unused := [n for n in spare if n and names.key(n) not in DESCRIPTIONS and not names_position(n)]:
        file.note(f"left out {listed(unused)}, where there are no genotype calls.")
    return RowLayout(start, leading, width, fields, others, unit_of(labels.get(fields.get("pos", -1), "")))


def _markers_in_rows(
    table: Delimited, header: list[str] | None, layout: RowLayout, known: KnownNames
) -> bool:
    if given := table.file.options.markers_in:
        return given == "rows"
    if {"chrom", "pos", "alleles", "effect"} & layout.fields.keys():
        return True
    j = layout.fields.get("marker")
    rows = [row.cells for row in table.head if row.line >= layout.start]
    down = [] if j is None else [cells[j] for cells in rows if j < len(cells)]
    corner = header[j] if header and j is not None else ""
    verdict = markers_in_rows(corner, layout.labels(header) if header else [], down, known)
    if verdict is None:
        verdict = _has_more_rows_than(table, layout.start, len(layout.call_columns))
        side = "rows" if verdict else "columns"
        table.file.note(
            warning(f"the {side} are the more numerous and were taken as markers;", "see --markers-in.")
        )
    return verdict


def _has_more_rows_than(table: Delimited, start: int, count: int) -> bool:
    counts = (sum(map(bool, chunk.data.split(b"\n"))) for chunk in table.file.chunks(start))
    return any(total > count for total in accumulate(counts))
