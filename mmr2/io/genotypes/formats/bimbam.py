"""BIMBAM mean genotypes, as GEMMA reads them."""

import re

from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_rows import RowLayout
from mmr2.io.genotypes.table import read_marker_rows
from mmr2.io.text.cells import looks_like_text, looks_numeric
from mmr2.io.types import Genotypes

_ALLELE = re.compile(r"[A-Za-z]|[ACGTacgt]+|[-+*?.]")


def recognises(file: GenotypeFile) -> bool:
    """Whether the rows are a name, two alleles and numbers, with no header."""
    first = file.table.head[0].trimmed
    alleles = [cell for row in file.table.head for cell in row.cells[1:3]]
    numbers = any(map(looks_numeric, first[3:])) and not any(map(looks_like_text, first[3:]))
    return numbers and all(map(_ALLELE.fullmatch, first[1:3])) and not any(map(looks_numeric, alleles[:4]))


def read(file: GenotypeFile) -> Genotypes:
    """Read BIMBAM mean genotypes, which count the first allele and have no sample IDs."""
    table = file.table
    if (width := table.width()) < 4:
        raise table.file.error(table.head[0].line, "BIMBAM rows have a name, two alleles and then dosages.")
    layout = RowLayout(table.head[0].line, 3, width, {"marker": 0, "effect": 1, "other": 2})
    return read_marker_rows(table, layout, None, "BIMBAM")
