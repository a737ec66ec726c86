"""TASSEL's <Numeric> genotypes."""

from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_rows import RowLayout
from mmr2.io.genotypes.table import read_individual_rows
from mmr2.io.traits.tassel import tagged_rows
from mmr2.io.types import Genotypes


def recognises(file: GenotypeFile) -> bool:
    """Whether the table has TASSEL's <Marker> line."""
    tags = tagged_rows(file.table)
    return "marker" in tags and len(tags["marker"].trimmed) > 1


def read(file: GenotypeFile) -> Genotypes:
    """Read TASSEL's <Numeric>: marker names after <Marker>, then a row for each individual."""
    table = file.table
    header = tagged_rows(table)["marker"]
    layout = RowLayout(header.line + 1, 1, len(header.trimmed), {"marker": 0})
    return read_individual_rows(table, layout, header.trimmed[1:], "TASSEL <Numeric>")
