"""Maps: chromosomes and positions, joined to the genotypes by marker name."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.errors import InputError
from mmr2.io import names
from mmr2.io.genotypes.map_columns import map_fields, name_columns
from mmr2.io.genotypes.markers import marker_table, numbered_markers
from mmr2.io.genotypes.positions import read_positions, unit_of
from mmr2.io.options import ReadOptions
from mmr2.io.text.cells import matches
from mmr2.io.text.columns import Columns, has_labels
from mmr2.io.text.table import open_columns
from mmr2.io.types import Dosages, Genotypes, Source, TableSource
from mmr2.notes import Note, about
from mmr2.wording import counted, listed

_SUFFIXED = re.compile(r"(.+)_([ACGTBDI]+|[0-4])(?:[(.][/.]([ACGTBDI]+|[0-4])[).])?")
"""PLINK's m_G and m_G(/A), and what R makes of the latter."""


class MarkerMap(NamedTuple):
    """A marker table and where it came from."""

    markers: pd.DataFrame
    source: Source
    unit: str = "bp"
    excluded: Mask | None = None
    """The markers that a PLINK map switches off with a negative position."""
    aliases: tuple[pd.Series, ...] = ()
    """Further columns of names, such as the rs numbers of a chip's probes."""


def read_map(source: TableSource, options: ReadOptions) -> MarkerMap:
    """A marker table from a map."""
    if isinstance(source, pd.DataFrame) and has_labels(source.index) and source.index.dtype.kind != "i":
        source = source.reset_index(allow_duplicates=True)
    columns = open_columns(source, options, None, "map")
    fields, excluded = map_fields(columns), None
    unit = options.map_unit or unit_of(columns.names[fields["pos"]])
    if not columns.has_header and fields["chrom"] == 0:
        excluded = matches(columns.text(fields["pos"]), "^-0*[1-9]")
        if fields["pos"] == 3 and _is_genetic(columns, unit):
            fields["pos"], unit = 2, unit or "cM"
    cells = {field: columns.text(j) for field, j in fields.items()}
    cells["pos"], unit = read_positions(
        cells["pos"], columns.lines, columns.origin.name, columns.note, unit=unit, decimal=options.decimal
    )
    aliases = tuple(marker_table(columns.text(j))["marker"] for j in name_columns(columns)[1:])
    return MarkerMap(marker_table(cells.pop("marker"), **cells), columns.source(), unit, excluded, aliases)


def _is_genetic(columns: Columns, unit: str | None) -> bool:
    """Whether to use the cM of a PLINK map: they were asked for, or there are no base pairs."""
    genetic, physical = (bool((columns.numbers(j).values > 0).any()) for j in (2, 3))
    return genetic and (unit == "cM" or not physical)


def with_map(genotypes: Genotypes, places: MarkerMap) -> Genotypes:
    """The genotypes with the chromosomes and positions of a map, and its alleles where they have none."""
    markers, notes, own = genotypes.markers.copy(), list(places.source.notes), genotypes.source
    table = places.markers.assign(excluded=False if places.excluded is None else places.excluded)
    if markers["marker"].tolist() == table["marker"].tolist():
        joined = table
    elif _is_unnamed(markers, places):
        _check_same_count(genotypes, places)
        text = f"{own.name} has no marker names, so they were taken from {places.source.name} in order."
        notes.append(Note(text, subject=own.name))
        joined, markers["marker"] = table, table["marker"]
    else:
        joined = _joined_by_name(
            markers, table.assign(marker=_best_names(markers, places)), own, places, notes
        )
    markers["chrom"] = joined["chrom"].fillna(markers["chrom"])
    # The genotypes' own positions fill the map's gaps only where both are sure to be in one unit.
    physical = genotypes.map_unit == places.unit == "bp"
    markers["pos"] = joined["pos"].fillna(markers["pos"]) if physical else joined["pos"]
    _fill_alleles(markers, joined)
    dosages = genotypes.dosages
    if (excluded := joined["excluded"].isin([True]).to_numpy()).any():
        notes.append(about(places.source.name, _on_excluded(markers["marker"], excluded, places)))
        markers, dosages = (
            markers[~excluded].reset_index(drop=True),
            _Kept(dosages, np.flatnonzero(~excluded)),
        )
    source = replace(own, paths=(*own.paths, *places.source.paths), notes=(*own.notes, *notes))
    return replace(genotypes, markers=markers, dosages=dosages, source=source, map_unit=places.unit)


def _is_unnamed(markers: pd.DataFrame, places: MarkerMap) -> bool:
    numbered = markers["marker"].tolist() == numbered_markers(len(markers)).to_pylist()
    return numbered and not markers["marker"].isin(places.markers["marker"]).any()


def _check_same_count(genotypes: Genotypes, places: MarkerMap) -> None:
    if len(genotypes.markers) != len(places.markers):
        raise InputError(
            f"{genotypes.source.name} has {counted(len(genotypes.markers), 'marker')} without names, and "
            f"{places.source.name} has {len(places.markers):,}. Give the map of just these markers, in their "
            "order, and check --markers-in."
        )


def _best_names(markers: pd.DataFrame, places: MarkerMap) -> pd.Series:
    columns = (places.markers["marker"], *places.aliases)
    return (
        max(columns, key=lambda column: markers["marker"].isin(column).sum())
        if places.aliases
        else columns[0]
    )


def _joined_by_name(
    markers: pd.DataFrame, table: pd.DataFrame, own: Source, places: MarkerMap, notes: list[Note]
) -> pd.DataFrame:
    """The map's row for each of ``markers``, whose names lose an allele suffix that the map's lack."""
    table, name = table.drop_duplicates().reset_index(drop=True), places.source.name
    wanted, mapped = markers["marker"].copy(), table["marker"]
    if mapped.duplicated().any():
        repeated = listed(mapped[mapped.duplicated()].unique())
        raise InputError(f"{name} gives more than one place for {repeated}. Keep one row for each marker.")
    rows = pd.Index(mapped).get_indexer(wanted)
    if (rows < 0).any() and (count := _match_respelt(rows, markers, mapped)):
        notes.append(about(name, f"{counted(count, 'marker name')} matched only as R or mmr2 respells them."))
    if (rows < 0).any() and (count := _match_suffixed(rows, markers, mapped)):
        notes.append(
            about(name, f"{counted(count, 'marker name')} matched without an allele suffix such as _G.")
        )
    if (absent := rows < 0).all():
        raise InputError(
            f"{name} has none of the markers of {own.name}: the map has {listed(mapped, 3)} "
            f"and the genotypes have {listed(wanted, 3)}. Check the map, and --markers-in."
        )
    if absent.any():
        text = f"{name} lacks {counted(int(absent.sum()), 'marker')}: {listed(wanted[absent])}."
        notes.append(Note(text, subject=name))
    return table.reindex(rows).reset_index(drop=True)


def _rows_by_name(mapped: pd.Series) -> dict[str, int]:
    """The map's rows by their names, and by what R makes of those (PZE-1 becomes PZE.1)."""
    respelt = pd.Series(range(len(mapped)), index=[names.r_name(marker) for marker in mapped])
    return {**respelt[~respelt.index.duplicated(keep=False)], **{name: k for k, name in enumerate(mapped)}}


def _match_respelt(rows: Ints, markers: pd.DataFrame, mapped: pd.Series) -> int:
    """Fill in the rows of names that R changed or that were split by allele; count them."""
    known = _rows_by_name(mapped)
    pairs = markers.loc[rows < 0, ["marker", "effect_allele"]].itertuples(index=False)
    found = [known.get(name, known.get(name.removesuffix(f"_{allele}"), -1)) for name, allele in pairs]
    rows[rows < 0] = found
    return sum(row >= 0 for row in found)


def _match_suffixed(rows: Ints, markers: pd.DataFrame, mapped: pd.Series) -> int:
    """Fill in the rows of names that end in the counted allele, as in a .raw; move it to its column."""
    parts = markers.loc[rows < 0, "marker"].astype(object).str.extract(f"^{_SUFFIXED.pattern}$")
    parts["row"] = parts[0].map(_rows_by_name(mapped))
    # Digits are alleles to PLINK, but they also number the markers of one tag or gene.
    parts = parts[parts["row"].notna() & (parts[1].str.isalpha() | ~parts[0].duplicated(keep=False))]
    if parts.empty:
        return 0
    rows[parts.index] = parts["row"]
    for column, k in (("effect_allele", 1), ("other_allele", 2)):
        markers[column] = markers[column].fillna(parts[k].astype(markers[column].dtype))
    alone = parts.index[np.bincount(rows[rows >= 0])[rows[parts.index]] == 1]
    markers.loc[alone, "marker"] = mapped.to_numpy()[rows[alone]]
    return len(parts)


def _fill_alleles(markers: pd.DataFrame, joined: pd.DataFrame) -> None:
    """Take the map's alleles where the genotypes have none, the other way round if theirs show so."""
    effect, other = "effect_allele", "other_allele"
    swapped = ((markers[effect] == joined[other]) | (markers[other] == joined[effect])).fillna(False)
    for column, opposite in ((effect, other), (other, effect)):
        markers[column] = markers[column].fillna(joined[column].mask(swapped, joined[opposite]))


def _on_excluded(markers: pd.Series, excluded: Mask, places: MarkerMap) -> str:
    if excluded.all():
        raise InputError(f"{places.source.name}: every position is negative, which to PLINK means left out.")
    count = counted(int(excluded.sum()), "marker")
    return f"left out {count} with a negative position, as PLINK does: {listed(markers[excluded])}."


@dataclass(frozen=True)
class _Kept:
    """Some of the markers, in their order."""

    stored: Dosages
    rows: Ints

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.stored.shape[1]

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        rows = self.rows[start:stop]
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []
        blocks = [self.stored.read(int(run[0]), int(run[-1]) + 1, samples) for run in runs]
        return np.concatenate(blocks) if blocks else self.stored.read(0, 0, samples)
