"""Genotypes in a text table, either way round."""

from collections.abc import Collection

import pandas as pd

from mmr2.io import limits, names
from mmr2.io.cells import looks_like_text, looks_numeric, quoted, strings
from mmr2.io.coding import ValueRange
from mmr2.io.delimited import Delimited
from mmr2.io.dosages import DosageWriter
from mmr2.io.id_column import numbered, unique_ids
from mmr2.io.letters import alleles_of
from mmr2.io.marker_rows import RowLayout, call_blocks, numeric_calls, read_letter_rows, read_numeric_rows
from mmr2.io.markers import marker_table
from mmr2.io.types import Genotypes

HAPMAP_COLUMNS = 11
_FIELDS = {**names.MARKER_FIELDS, "alleles": frozenset({"alleles"})}


def is_hapmap(table: Delimited) -> bool:
    """Whether the header is HapMap's, in TASSEL's or GAPIT's spelling."""
    keys = [names.key(cell) for cell in table.head[0].cells[: HAPMAP_COLUMNS + 1]]
    return any(keys[j + 1 : j + 2] == ["alleles"] and keys[j + 4 : j + 5] == ["strand"] for j in (0, 1))


def read_hapmap(table: Delimited) -> Genotypes:
    """Read HapMap by position: eleven columns on the marker, then a call for each sample."""
    header = table.header()
    first = int(not header[0])
    leading = first + HAPMAP_COLUMNS
    if len(header) <= leading:
        problem = (
            f"HapMap has {HAPMAP_COLUMNS} columns and then the samples, but here are only {len(header)}."
        )
        raise table.file.error(table.head[0].line, problem)
    fields = {name: first + j for j, name in enumerate(("marker", "alleles", "chrom", "pos"))}
    layout = RowLayout(table.head[0].line + 1, leading, len(header), fields)
    return read_marker_rows(table, layout, header[leading:], "HapMap")


def read_marker_rows(table: Delimited, layout: RowLayout, ids: list[str] | None, kind: str) -> Genotypes:
    """Read rows of markers, of letters or of numbers."""
    count, name = layout.width - layout.leading, table.file.name
    limits.check_individuals(count, name)
    samples = numbered(count) if ids is None else unique_ids(ids, name)
    read = read_letter_rows if _has_letters(table, layout) else read_numeric_rows
    markers, dosages, ploidy = read(table, layout)
    return Genotypes(samples, markers, dosages, table.file.source(kind), ploidy, has_ids=ids is not None)


def _has_letters(table: Delimited, layout: RowLayout) -> bool:
    if (given := table.file.options.geno_format) in ("letters", "numeric"):
        return given == "letters"
    cells = [c for row in table.head if row.line >= layout.start for c in row.cells[layout.leading :][:200]]
    return sum(looks_like_text(c) and bool(alleles_of(c)) for c in cells) > sum(map(looks_numeric, cells))


def read_genotype_table(table: Delimited, known_samples: Collection[str]) -> Genotypes:
    """Read a table of numbers with a header, finding which way round it is."""
    table.note_titles()
    header = table.header()
    leading = _leading_columns(table, header)
    if leading >= len(header):
        raise table.file.error(table.head[0].line, "found no columns of genotypes. Check --separator.")
    layout = RowLayout(table.head[0].line + 1, leading, len(header), _fields(header[:leading]))
    if _markers_in_rows(table, header, layout, known_samples):
        return read_marker_rows(table, layout, header[leading:], "genotype table, markers in rows")
    return _read_sample_rows(table, header, layout)


def _leading_columns(table: Delimited, header: list[str]) -> int:
    known = names.MARKER_DETAILS.union(*_FIELDS.values())
    body = table.head[1:]
    count = 1
    for j in range(1, min(len(header), 20)):
        cells = [row.cells[j] for row in body if j < len(row.cells)]
        texts = sum(looks_like_text(c) and alleles_of(c) is None for c in cells)
        described = names.key(header[j]) in known or (not header[0] and names.names_samples(header[j]))
        if not described and 2 * texts <= len(cells):
            break
        count += 1
    return count


def _fields(leading: list[str]) -> dict[str, int]:
    keys = [names.key(name) for name in leading]
    fields = {field: j for field, known in _FIELDS.items() for j, key in enumerate(keys) if key in known}
    unclaimed = [j for j in range(len(keys)) if j not in fields.values()]
    if "marker" not in fields and unclaimed:
        fields["marker"] = next((j for j in unclaimed if keys[j]), unclaimed[0])
    return fields


def _markers_in_rows(table: Delimited, header: list[str], layout: RowLayout, known: Collection[str]) -> bool:
    if given := table.file.options.markers_in:
        return given == "rows"
    first = names.key(header[layout.fields.get("marker", 0)])
    return "chrom" in layout.fields or first in names.MARKER


def _read_sample_rows(table: Delimited, header: list[str], layout: RowLayout) -> Genotypes:
    file, writer, seen = table.file, DosageWriter(), ValueRange()
    ids: list[str] = []
    for block in call_blocks(table, layout):
        writer.append(numeric_calls(table, block, layout.leading, seen))
        ids += block.leading.column(layout.fields.get("marker", 0)).to_pylist()
        limits.check_individuals(len(ids), file.name)
    if not ids:
        raise file.error(
            layout.start - 1, f"there is a header ({quoted(header[0])}...) but no rows below it."
        )
    samples: pd.Index = unique_ids(ids, file.name)
    dosages, ploidy = seen.recode(writer.finish_transposed(), file.name, file.options, file.note)
    markers = marker_table(strings(header[layout.leading :]))
    return Genotypes(samples, markers, dosages, file.source("genotype table, markers in columns"), ploidy)
