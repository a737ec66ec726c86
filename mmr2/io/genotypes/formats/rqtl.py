"""R/qtl's csv, with a row for each individual, and its rotated form csvr."""

from dataclasses import replace

import numpy as np

from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_rows import RowLayout, described_markers, store_marker_rows
from mmr2.io.genotypes.positions import unit_of
from mmr2.io.genotypes.sample_rows import store_sample_rows
from mmr2.io.genotypes.table import genotypes_of, store_for
from mmr2.io.text.cells import Cells, matches, strings
from mmr2.io.traits.cross import Cross, cross_columns, cross_traits, find_cross, id_column
from mmr2.io.types import Genotypes

_FIELDS = ("marker", "chrom", "pos")


def recognises(file: GenotypeFile) -> bool:
    """Whether the markers have a chromosome below or beside their names, and the phenotypes have none."""
    return find_cross(file.table) is not None


def read(file: GenotypeFile) -> Genotypes:
    """Read a cross, with its phenotypes as ``traits``. Positions are in cM."""
    table, text = file.table, file.table.file
    if (cross := find_cross(table)) is None:
        raise text.error(
            table.top[0].line,
            "R/qtl's csv has names in its first row, and in its second a chromosome for each marker and "
            "nothing for each phenotype; csvr has the same in columns.",
        )
    columns, fields = cross_columns(table, cross), _FIELDS[: cross.labels]
    if cross.rotated:
        where = {field: j for j, field in enumerate(fields)}
        layout = RowLayout(cross.rows[1].line, cross.labels, cross.labels + len(columns), where)
        stored, cells, lines = store_marker_rows(table, layout, store := store_for(table, layout))
    else:
        last, width = cross.rows[cross.labels - 1], len(cross.rows[0].trimmed)
        layout = RowLayout(last.line + 1, cross.phenotypes, width)
        stored = store_sample_rows(table, layout, store := store_for(table, layout))[1]
        cells = {
            field: strings((row.cells + [""] * width)[cross.phenotypes : width])
            for field, row in zip(fields, cross.rows, strict=False)
        }
        lines = np.full(stored.shape[0], last.line)
    markers, unit = described_markers(table, cells, lines, _unit(cross, cells.get("pos")))
    ids = None if (j := id_column(columns)) is None else columns.text(j).to_pylist()
    kind = "R/qtl csvr" if cross.rotated else "R/qtl csv"
    genotypes = genotypes_of(text, store.decode(stored, markers), ids, kind, unit)
    return replace(genotypes, traits=cross_traits(columns))


def _unit(cross: Cross, positions: Cells | None) -> str | None:
    """cM, unless the row of positions has a name, or they are too large for any linkage map."""
    if not cross.rotated and (label := cross.rows[cross.labels - 1].cells[0]):
        return unit_of(label)
    return None if positions is None or matches(positions, "^[0-9]{5}").any() else "cM"
