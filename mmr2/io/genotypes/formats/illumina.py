"""GenomeStudio's FinalReport: a row for each SNP and sample, or a matrix."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Ints
from mmr2.io import limits, names
from mmr2.io.genotypes.calls.long_form import LongCalls
from mmr2.io.genotypes.calls.store import LetterStore
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_rows import CallBlock, RowLayout, call_blocks, described_markers
from mmr2.io.genotypes.table import genotypes_of, read_marker_rows
from mmr2.io.text.cells import Cells, strings
from mmr2.io.text.delimited import Block, Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.types import Genotypes
from mmr2.notes import warning
from mmr2.wording import counted, listed

_DATA = re.compile(r'(?i)"?\[data\]"?[\t,; ]*')
_STRANDS = ("ab", "plus", "forward", "top", "design", "")
"""In order of preference. Only A and B are the same on every strand and in every build."""
_SAMPLE_COLUMNS = ("sampleid", "samplename")


def recognises(file: GenotypeFile) -> bool:
    """Whether the file has the [Header] and [Data] of a report, or the long form's columns without them."""
    if _data_line(file.text):
        return True
    keys = [names.key(cell) for cell in file.table.head[0].cells[:50]]
    return "snpname" in keys and not {*keys}.isdisjoint(_SAMPLE_COLUMNS) and bool(_allele_columns(keys))


def _data_line(file: TextFile) -> int | None:
    return next((number for number, text in file.head if _DATA.fullmatch(text)), None)


def read(file: GenotypeFile) -> Genotypes:
    """Read the calls; - is missing. Where the report has A and B, B is counted."""
    text, line = file.text, _data_line(file.text)
    if line is None and not recognises(file):
        raise text.error(None, "a FinalReport has a [Data] line, or columns SNP Name, Sample ID and Allele1.")
    below = [content for number, content in text.head if line and number > line]
    separator = next((mark for mark in "\t,;" if below and mark in below[0]), None)
    table = Delimited(text, separator=separator, line=line + 1) if line else file.table
    keys = [names.key(cell) for cell in table.head[0].trimmed]
    return _read_matrix(table) if {*keys}.isdisjoint(_SAMPLE_COLUMNS) else _read_long(file, table, keys)


def _check_size(file: TextFile, markers: int, samples: int) -> None:
    """Compare with the numbers in the [Header]."""
    for what, found in (("SNP", markers), ("sample", samples)):
        stated = (re.match(rf'(?i)"?num {what}s\W+([0-9]+)', text) for _, text in file.head)
        if (count := next((int(match[1]) for match in stated if match), 0)) > found:
            text = f"the header states {counted(count, what)}, but the report has {found:,}."
            file.note(warning(text, "Unless you took a subset, copy the file again."))


def _read_matrix(table: Delimited) -> Genotypes:
    header = table.header()
    if len(header) < 2:
        raise table.file.error(table.head[0].line, "found no samples below [Data].")
    layout = RowLayout(table.head[0].line + 1, 1, len(header), {"marker": 0})
    blocks = _without_scores(table, layout)
    return read_marker_rows(table, layout, header[1:], "Illumina FinalReport, matrix", blocks=blocks)


def _without_scores(table: Delimited, layout: RowLayout) -> Iterator[CallBlock]:
    """AB|0.93 is a call with its GenCall score."""
    count = 0
    for block in call_blocks(table, layout):
        calls = pc.dictionary_encode(_blanked(pc.replace_substring_regex(block.calls, r"\|[^|]*$", "")))
        yield block._replace(codes=np.asarray(calls.indices).take(block.codes), calls=calls.dictionary)
        count += len(block.lines)
    _check_size(table.file, count, layout.width - 1)


def _blanked(calls: Cells) -> Cells:
    """Indels are I and D here, so - is always a missing allele."""
    return pc.replace_substring_regex(calls, "^.?-.?$", "NA")


def _allele_columns(keys: list[str]) -> list[tuple[int, int]]:
    pairs = [(f"allele1{strand}", f"allele2{strand}") for strand in _STRANDS]
    return [(keys.index(one), keys.index(two)) for one, two in pairs if one in keys and two in keys]


def _read_long(file: GenotypeFile, table: Delimited, keys: list[str]) -> Genotypes:
    text, header = table.file, table.head[0]
    if "snpname" not in keys or not (alleles := _allele_columns(keys)):
        problem = f"the report needs SNP Name, Allele1 and Allele2, and has {listed(header.trimmed, 12)}."
        raise text.error(header.line, f"{problem} Export it again with the alleles.")
    sample, store = _sample_column(file, table, keys), LetterStore(text)
    fields = {"marker": keys.index("snpname")} | {
        field: keys.index(key) for field, key in (("chrom", "chr"), ("pos", "position")) if key in keys
    }
    details, bases = _MarkerDetails(fields), _Bases()
    with LongCalls(text) as long:
        for block in table.blocks(header.line + 1, len(keys)):
            markers = long.add(
                block.column(fields["marker"]), block.column(sample), _calls(store, block, alleles[0])
            )
            limits.check_individuals(len(long.samples), text.name)
            details.add(block, markers)
            if len(alleles) > 1 and keys[alleles[0][0]].endswith("ab"):
                bases.add(block, markers, *alleles[:2])
        if not long.samples:
            raise text.error(header.line, "there is a header but no calls below it.")
        stored, ids = long.finish(store)
    _check_size(text, stored.shape[0], len(ids))
    described, unit = described_markers(table, *details.finish(), None)
    calls = store.decode(stored, described)
    calls = calls._replace(markers=bases.named(calls.markers))
    if len(alleles) > 1:
        used = " and named by ".join(repr(header.cells[one]) for one, _ in alleles[: 1 + bases.found])
        text.note(f"the alleles were read from {used}, with the matching Allele2.")
    return genotypes_of(text, calls, ids, "Illumina FinalReport, long", unit)


def _sample_column(file: GenotypeFile, table: Delimited, keys: list[str]) -> int:
    """Sample ID, unless it is Sample Name that was asked for or that the other inputs have."""
    columns = [keys.index(key) for key in _SAMPLE_COLUMNS if key in keys]
    if len(columns) == 1:
        return columns[0]
    labels, known = table.head[0].cells, {*file.known.samples}
    if asked := [j for j in columns if labels[j] == table.file.options.id_column]:
        return asked[0]
    for block in table.blocks(table.head[0].line + 1, len(keys)) if known else ():
        counts = [len(known.intersection(block.column(j).unique().to_pylist())) for j in columns]
        if counts[1] > counts[0]:
            table.file.note(
                f"the IDs were taken from {labels[columns[1]]!r}, which matches the other inputs."
            )
        if any(counts):
            return columns[counts[1] > counts[0]]
    return columns[0]


def _calls(store: LetterStore, block: Block, columns: tuple[int, int]) -> Ints:
    first, second = map(block.column, columns)
    calls = pc.dictionary_encode(pc.binary_join_element_wise(first, second, pa.scalar("", first.type)))
    codes = np.asarray(calls.indices)[:, None]

    def locate(row: int, _: int) -> tuple[int, str]:
        return int(block.lines[row]), f"in columns {columns[0] + 1} and {columns[1] + 1}"

    return store.numbered(codes, _blanked(calls.dictionary), locate).ravel()


class _MarkerDetails:
    """The cells of the first row of each marker."""

    def __init__(self, fields: dict[str, int]) -> None:
        self._fields, self._count = fields, 0
        self._cells: dict[str, list[Cells]] = {field: [] for field in fields}
        self._lines: list[Ints] = []

    def add(self, block: Block, markers: Ints) -> None:
        if markers.max() >= self._count:
            numbers, rows = np.unique(markers, return_index=True)
            rows, self._count = rows[numbers >= self._count], int(numbers[-1]) + 1
            self._lines.append(block.lines[rows])
            for field, j in self._fields.items():
                self._cells[field].append(block.column(j).take(rows))

    def finish(self) -> tuple[dict[str, Cells], Ints]:
        return {field: pa.concat_arrays(parts) for field, parts in self._cells.items()}, np.concatenate(
            self._lines
        )


class _Bases:
    """Which base each marker's A and B are, in a report that has both kinds of column."""

    _LETTERS = strings("ACGTID")

    def __init__(self) -> None:
        self._table = np.zeros((0, 2, len(self._LETTERS)), bool)

    @property
    def found(self) -> bool:
        return bool(self._table.any())

    def add(self, block: Block, markers: Ints, coded: tuple[int, int], spelt: tuple[int, int]) -> None:
        if (short := int(markers.max()) + 1 - len(self._table)) > 0:
            self._table = np.pad(self._table, ((0, short), (0, 0), (0, 0)))
        for code, base in zip(coded, spelt, strict=True):
            allele = np.asarray(pc.index_in(block.column(code), strings("AB")).fill_null(-1))
            letter = np.asarray(pc.index_in(block.column(base), self._LETTERS).fill_null(-1))
            called = (allele >= 0) & (letter >= 0)
            self._table[markers[called], allele[called], letter[called]] = True

    def named(self, markers: pd.DataFrame) -> pd.DataFrame:
        """The markers with bases for A and B, wherever the report leaves no doubt."""
        if not self.found or len(markers) != len(self._table):
            return markers
        letters = pa.array(self._table.argmax(axis=2).ravel(), mask=self._table.sum(axis=2).ravel() != 1)
        bases = pd.array(self._LETTERS.take(letters), markers["marker"].dtype)
        return markers.assign(other_allele=bases[::2], effect_allele=bases[1::2])
