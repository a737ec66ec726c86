"""What kind of input a file is, judged by its content."""

import os
import re

from mmr2.errors import InputError
from mmr2.io import names
from mmr2.io.genotypes.calls.columns import is_call
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.formats.bed import bed_path
from mmr2.io.genotypes.orientation import KnownNames
from mmr2.io.genotypes.plink.filesets import fileset_of
from mmr2.io.genotypes.read import format_of
from mmr2.io.genotypes.sets import genotype_sources
from mmr2.io.kinship.grm import find_fileset
from mmr2.io.kinship.spagedi import is_spagedi
from mmr2.io.kinship.square import stated_count
from mmr2.io.kinship.triangles import is_pairs, triangle_start
from mmr2.io.options import ReadOptions
from mmr2.io.structure.report import is_structure_report
from mmr2.io.text.cells import looks_like_text, looks_numeric
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import is_parquet


def detect_kind(path: str | os.PathLike[str], options: ReadOptions) -> tuple[str, str]:
    """One of geno, kinship, q, p and map, or pheno for any other table, and the evidence for it."""
    name = os.fspath(path)
    if name.endswith((".fam", ".fam.gz")):
        return "pheno", "it is PLINK's .fam"
    if options.geno_format or genotype_sources(name) != [name] or bed_path(name):
        return "geno", "--geno-format was given" if options.geno_format else "it names a set of files"
    if options.kinship_format or find_fileset(name):
        return "kinship", "--kinship-format was given" if options.kinship_format else "it is a .grm or .rel"
    if os.path.exists(name) and is_parquet(name):  # noqa: PTH110 (Path.exists fails on long names)
        return "pheno", "it is a Parquet table"
    file = GenotypeFile(name, options, KnownNames())
    if name.endswith((".eigenvec", ".evec", ".mds")):
        return "p", "its name ends as those of components do"
    if name.endswith(".map") and (fileset := fileset_of(name)) and fileset.format == "ped":
        return "map", "it is PLINK's .map"
    return _kind_of_report(file) or _kind_of_calls(file) or _kind_of_table(file.table)


def _kind_of_report(file: GenotypeFile) -> tuple[str, str] | None:
    try:
        text = file.text
        spagedi = is_spagedi(text)
    except InputError:  # it may be binary genotypes, or the prefix of a set
        return None
    if spagedi:
        return "kinship", "it has SPAGeDi's headings"
    return ("q", "it has STRUCTURE's rows of ancestry") if is_structure_report(text) else None


def _kind_of_calls(file: GenotypeFile) -> tuple[str, str] | None:
    form = format_of(file)
    return None if form is None else ("geno", f"it has the marks of the {form} format")


def _kind_of_table(table: Delimited) -> tuple[str, str]:
    keys = {names.key(cell) for cell in table.head[0].cells[:20]}
    if _is_kinship(table):
        return "kinship", "it starts as a symmetric matrix, a triangle or a list of pairs does"
    if _holds_calls(table, keys):
        return "geno", "nearly all its cells could be genotype calls"
    if (keys & names.CHROMOSOME and keys & names.POSITION) or _is_bare_map(table):
        return "map", "it has chromosomes and positions, and no calls"
    if {"pc1", "pc2"} <= keys:
        return "p", "it has the columns PC1 and PC2"
    return "pheno", "it is a table with no sign of being another input"


def _is_kinship(table: Delimited) -> bool:
    if stated_count(table) is not None or triangle_start(table) is not None:
        return True
    rows = [row.trimmed for row in table.head]
    if is_pairs(table):
        named = not any(re.match(r"-?[0-9]*[.,][0-9]", row[0]) for row in rows)
        return (
            named
            and any(row[:1] == row[1:2] for row in rows[:2])
            and len({row[0] for row in rows}) < len(rows)
        )
    if len(rows) > 2 and [row[0] for row in rows[1:3]] in (rows[0][:2], rows[0][1:3]):
        return not looks_numeric(rows[1][0]) or (rows[1][0].isdigit() and rows[1][0] != rows[2][0])
    return any(_is_symmetric([row[left : left + 4] for row in rows[:4]]) for left in (0, 1))


def _is_symmetric(corner: list[list[str]]) -> bool:
    cells = [cell for row in corner for cell in row]
    square = len(corner) > 2 and all(len(row) == len(corner) for row in corner)
    fractional = not any(map(looks_like_text, cells)) and not all(len(cell) < 3 for cell in cells)
    return (
        square
        and fractional
        and len(set(cells)) > 1
        and corner == [list(c) for c in zip(*corner, strict=True)]
    )


def _holds_calls(table: Delimited, keys: set[str]) -> bool:
    width = table.width()
    cells = [cell for row in table.head[1:] for cell in row.cells[max(width // 2, min(3, width - 1)) :][:200]]
    if not cells or sum(map(is_call, cells)) < 0.95 * len(cells):
        return False
    if keys & {"beta", "pvalue", "se"}:
        return False
    if keys & names.MARKER:
        return width > 6 or not keys & names.POSITION or (width > 3 and not keys & names.MARKER_DETAILS)
    return (
        width > 500
        or (width > 10 and len(set(cells)) < 20)
        or (width > 4 and set(cells) - {"NA"} == {*"012"})
    )


def _is_bare_map(table: Delimited) -> bool:
    """Whether the rows are a name, a large position and a chromosome, as in BIMBAM's annotation."""
    rows = [row.trimmed for row in table.head]
    placed = all(
        len(row) in (3, 4) and row[1].isdigit() and len(row[2]) < 6 and "." not in row[2] for row in rows
    )
    return placed and max(len(row[1]) for row in rows) > 5
