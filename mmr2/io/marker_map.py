"""Maps: chromosomes and positions, joined to the genotypes by marker name."""

from dataclasses import replace

import pandas as pd

from mmr2.errors import InputError
from mmr2.io import names
from mmr2.io.cells import listing, matches
from mmr2.io.columns import Columns, TableSource, has_labels
from mmr2.io.markers import marker_table, parse_positions
from mmr2.io.options import ReadOptions
from mmr2.io.table import open_columns
from mmr2.io.types import Genotypes, Source


def read_map(source: TableSource, options: ReadOptions) -> tuple[pd.DataFrame, Source]:
    """A marker table from a map."""
    if isinstance(source, pd.DataFrame) and has_labels(source.index) and source.index.dtype.kind != "i":
        source = source.reset_index(allow_duplicates=True)
    columns = open_columns(source, options, None, "map")
    fields = _named_fields(columns) if columns.has_header else _unnamed_fields(columns)
    cells = {field: columns.text(j) for field, j in fields.items()}
    if matches(cells["pos"], r"\.[0-9]*[1-9][0-9]*$").any():
        columns.note("positions with fractions were rounded to whole numbers.")
    cells["pos"] = parse_positions(cells["pos"], columns.lines, columns.origin.name, columns.decimal)
    return marker_table(cells.pop("marker"), **cells), columns.source()


def _named_fields(columns: Columns) -> dict[str, int]:
    keys = [names.key(name) for name in columns.names]
    known = names.MARKER_FIELDS
    found = {field: [j for j, key in enumerate(keys) if key in words] for field, words in known.items()}
    fields = {field: places[0] for field, places in found.items() if places}
    spare = sorted((j for j in range(len(keys)) if j not in fields.values()), key=lambda j: not keys[j])
    for field in ("marker", "chrom", "pos"):
        if field not in fields and not spare:
            raise _not_a_map(columns)
        if field not in fields:
            fields[field] = spare.pop(0)
            if field != "marker":
                columns.note(f"column {columns.names[fields[field]]!r} was read as {field}.")
    return fields


def _unnamed_fields(columns: Columns) -> dict[str, int]:
    count = len(columns.names)
    if count == 6:
        return {"chrom": 0, "marker": 1, "pos": 3, "effect": 4, "other": 5}
    if count not in (3, 4):
        raise _not_a_map(columns)
    distinct = [len(columns.text(j).unique()) for j in range(3)]
    if distinct[1] > distinct[0] or (
        columns.numbers(1).bad.all() and distinct[1] == len(columns) > distinct[2]
    ):
        return {"chrom": 0, "marker": 1, "pos": count - 1}  # PLINK's .map
    if distinct[1] > distinct[2] or columns.numbers(2).bad.any():
        return {"marker": 0, "pos": 1, "chrom": 2}  # BIMBAM's annotation
    return {"marker": 0, "chrom": 1, "pos": 2}


def _not_a_map(columns: Columns) -> InputError:
    return InputError(
        f"{columns.origin.name} is not a map: it needs columns for marker, chromosome and position, "
        f"and has {listing(columns.names) if columns.has_header else len(columns.names)}."
    )


def with_map(genotypes: Genotypes, source: TableSource, options: ReadOptions) -> Genotypes:
    """The genotypes with the chromosomes and positions of a map, and its alleles where they have none."""
    table, origin = read_map(source, options)
    table = table.drop_duplicates()
    if (repeated := table["marker"].duplicated()).any():
        raise InputError(
            f"{origin.name} gives more than one place for {listing(table['marker'][repeated].unique())}. "
            "Keep one row for each marker."
        )
    markers, notes = genotypes.markers.copy(), list(origin.notes)
    rows = pd.Index(table["marker"]).get_indexer(markers["marker"])
    if (rows < 0).any():
        rows = _with_r_names(rows, markers["marker"], table["marker"], origin.name, notes)
    if (absent := rows < 0).all():
        raise InputError(
            f"{origin.name} has none of the markers of {genotypes.source.name}: the map has "
            f"{listing(table['marker'][:3])} and the genotypes have {listing(markers['marker'][:3])}."
        )
    if absent.any():
        notes.append(f"{origin.name} lacks {absent.sum():,} markers: {listing(markers['marker'][absent])}.")
    joined = table.reset_index(drop=True).reindex(rows).reset_index(drop=True)
    for column in ("chrom", "pos"):
        markers[column] = joined[column].fillna(markers[column])
    for column in ("effect_allele", "other_allele"):
        markers[column] = markers[column].fillna(joined[column])
    own = genotypes.source
    merged = replace(own, paths=(*own.paths, *origin.paths), notes=(*own.notes, *notes))
    return replace(genotypes, markers=markers, source=merged)


def _with_r_names(
    rows: pd.Index, wanted: pd.Series, mapped: pd.Series, name: str, notes: list[str]
) -> pd.Index:
    """Also match names that R changed when they were column names, as PZE-1 to PZE.1."""
    changed = pd.Series(range(len(mapped)), index=[names.r_name(marker) for marker in mapped])
    changed = changed[~changed.index.duplicated(keep=False)]
    found = changed.reindex(wanted[rows < 0].tolist(), fill_value=-1).to_numpy()
    if count := int((found >= 0).sum()):
        notes.append(f"{name}: {count:,} marker names match the genotypes' only as R respells them.")
    rows[rows < 0] = found
    return rows
