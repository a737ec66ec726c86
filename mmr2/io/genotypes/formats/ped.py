"""PLINK's text genotypes with a row for each individual: .ped with .map."""

import os
from dataclasses import replace

import numpy as np
import pyarrow as pa

from mmr2.io import limits
from mmr2.io.genotypes.dosages import DosageWriter
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_rows import RowLayout, call_blocks
from mmr2.io.genotypes.markers import numbered_markers
from mmr2.io.genotypes.plink.alleles import AlleleCodes
from mmr2.io.genotypes.plink.filesets import fileset_of, open_fileset
from mmr2.io.genotypes.plink.variants import Variants, read_plink_map
from mmr2.io.id_column import plink_samples
from mmr2.io.options import WHITESPACE
from mmr2.io.text.cells import Cells, quoted
from mmr2.io.text.columns import Columns
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.traits.plink import plink_traits
from mmr2.io.types import Dosages, Genotypes
from mmr2.notes import Note
from mmr2.wording import counted

_LEADING = 6


def recognises(file: GenotypeFile) -> bool:
    """By the suffix, which pedigrees have too, or by a sex and a phenotype ahead of pairs of bases."""
    if fileset := fileset_of(file.path):
        if fileset.format != "ped" or fileset.find(".map") or not fileset.named:
            return fileset.format == "ped"
        return len(file.text.head[-1][1].split(None, _LEADING + 1)) > _LEADING + 1
    if not os.path.isfile(file.path):  # noqa: PTH113 - unlike Path's, it never raises
        return False
    rows = [line.split(None, 2 * 500)[: 2 * 500] for _, line in file.text.head]
    if any(len(row) <= _LEADING or len(row) % 2 or row[4] not in ("0", "1", "2", "-9") for row in rows):
        return False
    return {"0"} != {allele for row in rows for allele in row[_LEADING:]} <= {*"ACGTDI0"}


def read(file: GenotypeFile) -> Genotypes:
    """The rarer allele is counted, as in the .bed that PLINK makes of it."""
    fileset = open_fileset(file.path, "ped", file.options.ploidy)
    text, places = TextFile(fileset.calls, file.options), fileset.find(".map")
    table = Delimited(text, separator=WHITESPACE)
    first = next((row for row in table.top if not row.cells[0].startswith("#")), table.top[-1])
    cells = first.cells[_LEADING:]
    variants = read_plink_map(places, file.options, text.note) if places else _unnamed(cells, text)
    if len(cells) != (count := len(variants.names)) * 2 and (len(cells) != count or not _are_joined(cells)):
        raise text.error(
            first.line,
            f"found {counted(len(first.cells), 'column')}, but PLINK's six and two for each of the "
            f"{counted(count, 'marker')} of {places} make {_LEADING + 2 * count:,}. "
            "Check that the files belong together, and that no ID has a space.",
        )
    codes, layout = AlleleCodes(text), RowLayout(first.line, _LEADING, len(first.cells))
    leading, stored = _read_rows(table, layout, codes, joined=len(cells) == count)
    markers, dosages = codes.decode(stored, variants, str(places))
    samples, pairs = plink_samples(leading[0], leading[1], text.name)
    source = replace(text.source("PLINK .ped"), paths=(text.path, *filter(None, [places])))
    traits = plink_traits(Columns([""] * _LEADING, leading, replace(source, notes=()), text.options), samples)
    return Genotypes(samples, markers, dosages, source, traits=traits, pairs=pairs)


def _are_joined(cells: list[str]) -> bool:
    """Whether a call's two alleles share a cell, as with --recode compound-genotypes."""
    return all(len(cell) == 2 for cell in cells)


def _unnamed(cells: list[str], text: TextFile) -> Variants:
    if not cells or (len(cells) % 2 and not _are_joined(cells)):
        raise text.error(text.head[0][0], "expected PLINK's six columns and then two for each marker.")
    count = len(cells) if _are_joined(cells) else len(cells) // 2
    text.note(Note("there is no .map beside it, so its markers are numbered;", "--map names them in order."))
    return Variants(pa.nulls(count, pa.large_string()), numbered_markers(count), pa.nulls(count, pa.int64()))


def _read_rows(
    table: Delimited, layout: RowLayout, codes: AlleleCodes, *, joined: bool
) -> tuple[list[Cells], Dosages]:
    """The six leading columns, and two rows of numbered alleles for each marker."""
    writer, leading, count = DosageWriter(), [], 0
    for block in call_blocks(table, layout):
        cells, alleles = block.codes, block.calls.to_pylist()
        if joined:
            if odd := [k for k, call in enumerate(alleles) if len(call) != 2]:
                line = block.lines[(cells == odd[0]).any(axis=1)][0]
                problem = f"the call {quoted(alleles[odd[0]])} is not two alleles. Write 00 if it is missing."
                raise table.file.error(int(line), problem)
            letters, halves = np.unique([list(call) for call in alleles], return_inverse=True)
            cells, alleles = halves.reshape(-1, 2)[cells].reshape(len(cells), -1), letters.tolist()
        writer.append(codes.numbered(cells, alleles))
        leading.append([block.leading.column(j) for j in range(_LEADING)])
        limits.check_individuals(count := count + len(block.lines), table.file.name)
    if not count:
        raise table.file.error(None, "there are no individuals.")
    return [pa.concat_arrays(parts) for parts in zip(*leading, strict=True)], writer.finish_transposed()
