"""PLINK's text genotypes with a row for each marker: .tped with .tfam."""

from dataclasses import replace

import pyarrow as pa

from mmr2.io.genotypes.dosages import DosageWriter
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_rows import RowLayout, call_blocks
from mmr2.io.genotypes.markers import parse_positions
from mmr2.io.genotypes.plink.alleles import AlleleCodes
from mmr2.io.genotypes.plink.filesets import is_of_format, open_fileset
from mmr2.io.genotypes.plink.variants import Variants
from mmr2.io.options import WHITESPACE
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.traits.plink import read_fam
from mmr2.io.types import Genotypes
from mmr2.wording import counted

_LEADING = 4


def recognises(file: GenotypeFile) -> bool:
    return is_of_format(file.path, "tped")


def read(file: GenotypeFile) -> Genotypes:
    """The rarer allele is counted, as in the .bed that PLINK makes of it."""
    fileset = open_fileset(file.path, "tped", file.options.ploidy)
    text, fam = TextFile(fileset.calls, file.options), fileset.member(".tfam")
    samples, pairs, traits = read_fam(fam, file.options)
    table, n = Delimited(text, separator=WHITESPACE), len(samples)
    if len((first := table.top[0]).cells) != _LEADING + 2 * n:
        raise text.error(
            first.line,
            f"found {counted(len(first.cells), 'column')}, but PLINK's four and two for each of the "
            f"{counted(n, 'individual')} of {fam} make {_LEADING + 2 * n:,}. Do they belong together?",
        )
    codes, writer, parts = AlleleCodes(text), DosageWriter(), []
    for block in call_blocks(table, RowLayout(first.line, _LEADING, len(first.cells))):
        numbers = codes.numbered(block.codes, block.calls.to_pylist())
        writer.append(numbers.reshape(-1, n, 2).transpose(0, 2, 1).reshape(-1, n))
        chrom, names, _, pos = map(block.leading.column, range(_LEADING))
        parts.append((chrom, names, parse_positions(pos, block.lines, text.name, text.note)))
    if not parts:
        raise text.error(None, "there are no markers.")
    variants = Variants(*map(pa.concat_arrays, zip(*parts, strict=True)))
    markers, dosages = codes.decode(writer.finish(), variants, text.name)
    source = replace(text.source("PLINK .tped"), paths=(text.path, fam))
    return Genotypes(samples, markers, dosages, source, traits=traits, pairs=pairs)
