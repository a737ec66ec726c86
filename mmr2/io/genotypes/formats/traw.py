"""PLINK's .traw: a row of allele counts for each marker, and a column named FID_IID for each individual."""

from collections.abc import Set
from dataclasses import replace

import pandas as pd

from mmr2.io import names
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_rows import RowLayout
from mmr2.io.genotypes.table import read_marker_rows
from mmr2.io.types import Genotypes

_COLUMNS = [names.key(name) for name in ("CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT")]
_FIELDS = {"chrom": 0, "marker": 1, "pos": 3, "effect": 4, "other": 5}


def recognises(file: GenotypeFile) -> bool:
    """Whether the header is that of ``plink --recode A-transpose``."""
    return [names.key(cell) for cell in file.table.head[0].cells[: len(_COLUMNS)]] == _COLUMNS


def read(file: GenotypeFile) -> Genotypes:
    """The IDs stay as written, and are also offered as FID and IID."""
    table, first = file.table, len(_COLUMNS)
    text, header, line = table.file, table.header(), table.head[0].line
    if len(header) <= first:
        raise text.error(line, "found no individuals after PLINK's six columns.")
    text.options = replace(text.options, geno_coding=text.options.geno_coding or "dosage")
    layout = RowLayout(line + 1, first, len(header), _FIELDS)
    genotypes = read_marker_rows(table, layout, header[first:], "PLINK .traw")
    alleles = ["effect_allele", "other_allele"]
    genotypes.markers[alleles] = genotypes.markers[alleles].replace("0", None)
    return replace(genotypes, pairs=_pairs(genotypes.samples, set(file.known.samples)))


def _pairs(ids: pd.Index, known: Set[str]) -> pd.MultiIndex | None:
    """One that cannot be split surely is its own family, as with plink --double-id."""
    pairs = [_split(name, known) for name in ids]
    if not any(pairs) or not all("_" in name for name in ids):
        return None
    filled = [pair or (name, name) for pair, name in zip(pairs, ids, strict=True)]
    return pd.MultiIndex.from_tuples(filled, names=["FID", "IID"])


def _split(name: str, known: Set[str]) -> tuple[str, str] | None:
    """At the only underscore, into equal halves, after the family 0, or ahead of an ID of another input."""
    ways = [(name[:at], name[at + 1 :]) for at in range(1, len(name) - 1) if name[at] == "_"]
    usual = [way for way in ways if way[0] in ("0", way[1])]
    return next(
        (sure[0] for sure in (ways, usual, [w for w in ways if w[1] in known]) if len(sure) == 1), None
    )
