"""Calls from Axiom Analysis Suite and Affymetrix Power Tools: a row for each probe set."""

import re
from collections.abc import Collection
from dataclasses import replace

from mmr2.io import names
from mmr2.io.genotypes.calls.columns import CallTest, describes, other_columns
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_rows import RowLayout
from mmr2.io.genotypes.orientation import KnownNames
from mmr2.io.genotypes.positions import position_column
from mmr2.io.genotypes.table import read_marker_rows
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.types import Genotypes

_HEADER = re.compile(r'(?i)"?probeset_id"?([\t,;])')
_SAMPLE = re.compile(r"(?i)(.+?)(\.cel|(\.cel)?_call_code)")
_ANNOTATIONS = re.compile(
    r"affysnpid|(extended|dbsnp)rsid|chr(omosome)?(start|stop)|start|stop|end|flank|allele[ab]|conversiontype|"
    r"best(probeset|andrecommended)|cr|(hom)?fld(hap)?|hetso|homro|nminorallele|n(aa|ab|bb|a|b|nc|cn0)|homhet|"
    r"hemizygous|specialsnpchr|gendermetrics|minorallelefrequency|hwpvalue|hwchisquaredstatistic|callmodified|"
    r"cytoband|associatedgene|custid|orderedalleles"
)


def recognises(file: GenotypeFile) -> bool:
    """Whether probeset_id heads the table, with Axiom's comments, sample names or columns."""
    if (table := _table(file.text)) is None:
        return False
    header = table.head[0].trimmed
    own = any(_SAMPLE.fullmatch(name) or _ANNOTATIONS.fullmatch(names.key(name)) for name in header[1:])
    return (own or file.text.head[0][1].startswith("#%")) and bool(_layout(table).call_columns.size)


def _table(file: TextFile) -> Delimited | None:
    """The table below the comments, of which there may be thousands."""
    lines = file.lines() if file.head[0][1].startswith("#%") else iter(file.head)
    number, line = next(
        ((k, text) for k, text in lines if text and not text.startswith(("#", '"#'))), (0, "")
    )
    return Delimited(file, separator=found[1], line=number) if (found := _HEADER.match(line)) else None


def read(file: GenotypeFile) -> Genotypes:
    """Read AA, AB and BB, bases, or 0, 1 and 2 with -1 and -2 as missing. B is counted."""
    text = file.text
    if (table := _table(text)) is None or not (layout := _layout(table)).call_columns.size:
        raise text.error(None, "an Axiom export has a header of probeset_id and then the samples.")
    options = replace(text.options, geno_coding=text.options.geno_coding or "dosage")
    if {"effect", "other"} <= layout.fields.keys():
        options = replace(options, alleles_from=options.alleles_from or "column")
    text.options = options
    ids = _ids(layout.labels(table.head[0].trimmed), file.known.samples)
    return read_marker_rows(table, layout, ids, "Axiom export")


def _layout(table: Delimited) -> RowLayout:
    header, options = table.head[0].trimmed, table.file.options
    others = {j for j, name in enumerate(header) if not _SAMPLE.fullmatch(name)}
    if len(others) == len(header):
        others = {0} | {j for j, name in enumerate(header) if _is_annotation(name)}
        rest = [j for j in range(len(header)) if j not in others]
        rows = [
            row._replace(cells=[row.cells[j] for j in (0, *rest) if j < len(row.cells)]) for row in table.head
        ]
        leading, later = other_columns(
            rows[0].cells, rows[1:], len(rest) + 1, CallTest(rows, options), KnownNames()
        )
        others |= {rest[k - 1] for k in (*range(1, leading), *later)}
    leading = next((j for j in range(len(header)) if j not in others), len(header))
    fields = _fields({j: header[j] for j in sorted(others)}, options.map_unit)
    later = frozenset(j for j in others if j > leading)
    return RowLayout(table.head[0].line + 1, leading, len(header), fields, later, missing=("-1", "-2"))


def _is_annotation(name: str) -> bool:
    return describes(name) or _ANNOTATIONS.fullmatch(names.key(name)) is not None


def _fields(labels: dict[int, str], unit: str | None) -> dict[str, int]:
    columns = {names.key(label): j for j, label in labels.items()}
    words = {
        "chrom": sorted(names.CHROMOSOME),
        "pos": ("start", "chromosomestart", "chrstart"),
        "other": ("allelea",),
        "effect": ("alleleb",),
    }
    fields = {field: columns[word] for field, known in words.items() for word in known if word in columns}
    if (pos := position_column(list(labels.values()), unit)) is not None:
        fields.setdefault("pos", list(labels)[pos])
    return fields | {"marker": 0}


def _ids(labels: list[str], known: Collection[str]) -> list[str]:
    """The column names, with or without .CEL_call_code as the other inputs have them."""
    files = [re.sub("(?i)_call_code$", "", label) for label in labels]
    bare = [re.sub(r"(?i)\.cel$", "", name) for name in files]
    wanted, forms = {*known}, (labels, bare) if files == labels else (bare, files, labels)
    return max(forms, key=lambda ids: len(wanted.intersection(ids)))
