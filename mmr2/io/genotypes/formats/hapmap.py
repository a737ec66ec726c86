"""HapMap, as TASSEL and GAPIT write it."""

from mmr2.io import names
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_rows import RowLayout
from mmr2.io.genotypes.positions import unit_of
from mmr2.io.genotypes.table import read_marker_rows
from mmr2.io.types import Genotypes

HAPMAP_COLUMNS = 11


def recognises(file: GenotypeFile) -> bool:
    """Whether the header is HapMap's, in TASSEL's or GAPIT's spelling."""
    keys = [names.key(cell) for cell in file.table.head[0].cells[: HAPMAP_COLUMNS + 1]]
    marks = {1: "alleles", 4: "strand", 7: "protlsid", 10: "qccode"}
    return any(sum(keys[j + k : j + k + 1] == [word] for k, word in marks.items()) > 1 for j in (0, 1))


def read(file: GenotypeFile) -> Genotypes:
    """Read HapMap by position: eleven columns on the marker, then a call for each sample."""
    table = file.table
    header = table.header()
    first = int(not header[0])
    leading = first + HAPMAP_COLUMNS
    if len(header) <= leading:
        problem = (
            f"HapMap has {HAPMAP_COLUMNS} columns and then the samples, but here are only {len(header)}."
        )
        raise table.file.error(table.head[0].line, problem)
    fields = {name: first + j for j, name in enumerate(("marker", "alleles", "chrom", "pos"))}
    layout = RowLayout(
        table.below(table.head[0]), leading, len(header), fields, unit=unit_of(header[first + 3])
    )
    return read_marker_rows(table, layout, header[leading:], "HapMap", known=file.known)
