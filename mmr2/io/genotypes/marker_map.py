"""Maps: chromosomes and positions, joined to the genotypes by marker name."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io import names
from mmr2.io.genotypes.markers import marker_table, numbered_markers, parse_positions
from mmr2.io.options import ReadOptions
from mmr2.io.text.columns import Columns, has_labels
from mmr2.io.text.table import open_columns
from mmr2.io.types import Genotypes, Source, TableSource
from mmr2.notes import Note, about
from mmr2.wording import counted, listed


class MarkerMap(NamedTuple):
    """A marker table and where it came from."""

    markers: pd.DataFrame
    source: Source


def read_map(source: TableSource, options: ReadOptions) -> MarkerMap:
    """A marker table from a map."""
    if isinstance(source, pd.DataFrame) and has_labels(source.index) and source.index.dtype.kind != "i":
        source = source.reset_index(allow_duplicates=True)
    columns = open_columns(source, options, None, "map")
    fields = _named_fields(columns) if columns.has_header else _unnamed_fields(columns)
    cells = {field: columns.text(j) for field, j in fields.items()}
    cells["pos"] = parse_positions(
        cells["pos"], columns.lines, columns.origin.name, columns.note, options.decimal
    )
    return MarkerMap(marker_table(cells.pop("marker"), **cells), columns.source())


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
        f"and has {listed(columns.names) if columns.has_header else len(columns.names)}."
    )


def with_map(genotypes: Genotypes, places: MarkerMap) -> Genotypes:
    """The genotypes with the chromosomes and positions of a map, and its alleles where they have none."""
    markers, notes, own = genotypes.markers.copy(), list(places.source.notes), genotypes.source
    if markers["marker"].tolist() == places.markers["marker"].tolist():
        joined = places.markers
    elif _is_unnamed(markers, places) and len(markers) == len(places.markers):
        notes.append(
            Note(
                f"{own.name} has no marker names, so they were taken from {places.source.name} in order.",
                subject=own.name,
            )
        )
        joined, markers["marker"] = places.markers, places.markers["marker"]
    else:
        joined = _joined_by_name(genotypes, places, notes)
    for column in ("chrom", "pos"):
        markers[column] = joined[column].fillna(markers[column])
    for column in ("effect_allele", "other_allele"):
        markers[column] = markers[column].fillna(joined[column])
    source = replace(own, paths=(*own.paths, *places.source.paths), notes=(*own.notes, *notes))
    return replace(genotypes, markers=markers, source=source)


def _is_unnamed(markers: pd.DataFrame, places: MarkerMap) -> bool:
    numbered = markers["marker"].tolist() == numbered_markers(len(markers)).to_pylist()
    return numbered and not markers["marker"].isin(places.markers["marker"]).any()


def _joined_by_name(genotypes: Genotypes, places: MarkerMap, notes: list[Note]) -> pd.DataFrame:
    table, name = places.markers.drop_duplicates().reset_index(drop=True), places.source.name
    wanted, mapped = genotypes.markers["marker"], table["marker"]
    if mapped.duplicated().any():
        repeated = listed(mapped[mapped.duplicated()].unique())
        raise InputError(f"{name} gives more than one place for {repeated}. Keep one row for each marker.")
    rows = pd.Index(mapped).get_indexer(wanted)
    if (rows < 0).any() and (count := _match_respelt(rows, genotypes.markers, mapped)):
        notes.append(about(name, f"{counted(count, 'marker name')} matched only as R or mmr2 respells them."))
    if (absent := rows < 0).all():
        raise InputError(
            f"{name} has none of the markers of {genotypes.source.name}: the map has {listed(mapped, 3)} "
            f"and the genotypes have {listed(wanted, 3)}. Check the map, and --markers-in."
        )
    if absent.any():
        notes.append(
            Note(
                f"{name} lacks {counted(int(absent.sum()), 'marker')}: {listed(wanted[absent])}.",
                subject=name,
            )
        )
    return table.reindex(rows).reset_index(drop=True)


def _match_respelt(rows: Ints, markers: pd.DataFrame, mapped: pd.Series) -> int:
    """Fill in the rows of names that R changed (PZE-1 to PZE.1) or that were split by allele; count them."""
    respelt = pd.Series(range(len(mapped)), index=[names.r_name(marker) for marker in mapped])
    respelt = respelt[~respelt.index.duplicated(keep=False)].to_dict()
    exact = {name: row for row, name in enumerate(mapped)}
    pairs = markers.loc[rows < 0, ["marker", "effect_allele"]].itertuples(index=False)
    found = [respelt.get(name, exact.get(name.removesuffix(f"_{allele}"), -1)) for name, allele in pairs]
    rows[rows < 0] = found
    return sum(row >= 0 for row in found)
