"""PLINK's .raw: a row for each individual, and a column of allele counts for each marker."""

import re
from dataclasses import replace

from mmr2.io import names
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_rows import RowLayout
from mmr2.io.genotypes.markers import marker_table
from mmr2.io.genotypes.sample_rows import read_sample_rows
from mmr2.io.id_column import plink_samples
from mmr2.io.text.cells import quoted, strings
from mmr2.io.text.columns import Columns
from mmr2.io.traits.plink import plink_traits
from mmr2.io.types import Genotypes

_RAW_COLUMNS = ["fid", "iid", "pat", "mat", "sex", "phenotype"]


_RAW_MARKER = re.compile(r"(.*)_([^_(]*)(?:\(/(.*)\))?")


def recognises(file: GenotypeFile) -> bool:
    """Whether the header is that of ``plink --recode A``."""
    return [names.key(cell) for cell in file.table.head[0].cells[:6]] == _RAW_COLUMNS


def read(file: GenotypeFile) -> Genotypes:
    """Read PLINK's .raw. Each column is named for its marker and the allele that it counts."""
    table = file.table
    text, header, first = table.file, table.header(), len(_RAW_COLUMNS)
    text.options = replace(text.options, geno_coding=text.options.geno_coding or "dosage")
    with_dominance = len(header) % 2 == 0 and all(name.endswith("_HET") for name in header[first + 1 :: 2])
    kept = slice(None, None, 2 if with_dominance else 1)
    if not (labels := header[first:][kept]):
        raise text.error(table.head[0].line, "found no markers after PLINK's six columns.")
    if odd := [label for label in labels if not _RAW_MARKER.fullmatch(label)]:
        raise text.error(
            table.head[0].line, f"{quoted(odd[0])} is not of the form marker_allele, as .raw has."
        )
    found = (_RAW_MARKER.findall(label)[0] for label in labels)
    parts = ((name, *("" if allele == "0" else allele for allele in alleles)) for name, *alleles in found)
    marker, effect, other = map(strings, zip(*parts, strict=True))
    rows = read_sample_rows(table, RowLayout(table.head[0].line + 1, first, len(header)), marker, kept=kept)
    samples, pairs = plink_samples(rows.leading[0], rows.leading[1], text.name)
    source = text.source("PLINK .raw")
    traits = plink_traits(Columns(header[:first], rows.leading, source, text.options), samples)
    markers = marker_table(marker, effect=effect, other=other)
    return Genotypes(samples, markers, rows.dosages, source, rows.ploidy, traits=traits, pairs=pairs)
