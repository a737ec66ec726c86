"""Numeric genotype formats with a fixed layout: PLINK .raw, BIMBAM and TASSEL <Numeric>."""

import re
from dataclasses import replace

from mmr2.io import names
from mmr2.io.genotypes.formats.bed import plink_traits
from mmr2.io.genotypes.marker_rows import RowLayout
from mmr2.io.genotypes.markers import marker_table
from mmr2.io.genotypes.sample_rows import read_sample_rows
from mmr2.io.genotypes.table import read_individual_rows, read_marker_rows
from mmr2.io.id_column import plink_ids, unique_ids
from mmr2.io.text.cells import looks_like_text, looks_numeric, quoted, strings
from mmr2.io.text.columns import Columns
from mmr2.io.text.delimited import Delimited
from mmr2.io.traits.tassel import tagged_rows
from mmr2.io.types import Genotypes

_RAW_COLUMNS = ["fid", "iid", "pat", "mat", "sex", "phenotype"]
_RAW_MARKER = re.compile(r"(.*)_([^_(]*)(?:\(/(.*)\))?")
_ALLELE = re.compile(r"[A-Za-z]|[ACGTacgt]+|[-+*?.]")


def is_raw(table: Delimited) -> bool:
    """Whether the header is that of ``plink --recode A``."""
    return [names.key(cell) for cell in table.head[0].cells[:6]] == _RAW_COLUMNS


def read_raw(table: Delimited) -> Genotypes:
    """Read PLINK's .raw. Each column is named for its marker and the allele that it counts."""
    file, header, first = table.file, table.header(), len(_RAW_COLUMNS)
    file.options = replace(file.options, geno_coding=file.options.geno_coding or "dosage")
    with_dominance = len(header) % 2 == 0 and all(name.endswith("_HET") for name in header[first + 1 :: 2])
    kept = slice(None, None, 2 if with_dominance else 1)
    if not (labels := header[first:][kept]):
        raise file.error(table.head[0].line, "found no markers after PLINK's six columns.")
    if odd := [label for label in labels if not _RAW_MARKER.fullmatch(label)]:
        raise file.error(
            table.head[0].line, f"{quoted(odd[0])} is not of the form marker_allele, as .raw has."
        )
    parts = (_RAW_MARKER.findall(label)[0] for label in labels)
    marker, effect, other = map(strings, zip(*parts, strict=True))
    rows = read_sample_rows(table, RowLayout(table.head[0].line + 1, first, len(header)), marker, kept=kept)
    samples = unique_ids(plink_ids(*rows.leading[:2]).to_pylist(), file.name)
    source = file.source("PLINK .raw")
    traits = plink_traits(Columns(header[:first], rows.leading, source, file.options), samples)
    markers = marker_table(marker, effect=effect, other=other)
    return Genotypes(samples, markers, rows.dosages, source, rows.ploidy, traits=traits)


def is_bimbam(table: Delimited) -> bool:
    """Whether the rows are a name, two alleles and numbers, with no header."""
    first = table.head[0].trimmed
    alleles = [cell for row in table.head for cell in row.cells[1:3]]
    numbers = any(map(looks_numeric, first[3:])) and not any(map(looks_like_text, first[3:]))
    return numbers and all(map(_ALLELE.fullmatch, first[1:3])) and not any(map(looks_numeric, alleles[:4]))


def read_bimbam(table: Delimited) -> Genotypes:
    """Read BIMBAM mean genotypes, which count the first allele and have no sample IDs."""
    if (width := table.width()) < 4:
        raise table.file.error(table.head[0].line, "BIMBAM rows have a name, two alleles and then dosages.")
    layout = RowLayout(table.head[0].line, 3, width, {"marker": 0, "effect": 1, "other": 2})
    return read_marker_rows(table, layout, None, "BIMBAM")


def is_tassel_numeric(table: Delimited) -> bool:
    """Whether the table has TASSEL's <Marker> line."""
    tags = tagged_rows(table)
    return "marker" in tags and len(tags["marker"].trimmed) > 1


def read_tassel_numeric(table: Delimited) -> Genotypes:
    """Read TASSEL's <Numeric>: marker names after <Marker>, then a row for each individual."""
    header = tagged_rows(table)["marker"]
    layout = RowLayout(header.line + 1, 1, len(header.trimmed), {"marker": 0})
    return read_individual_rows(table, layout, header.trimmed[1:], "TASSEL <Numeric>")
