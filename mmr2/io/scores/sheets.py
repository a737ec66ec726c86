"""Reads tables of scores, PLINK's .sscore and .profile among them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from mmr2.io import ReadOptions, Role, SampleTable, column_kinds
from mmr2.io.id_column import has_row_numbers, id_index
from mmr2.io.ids.candidates import TableIds
from mmr2.io.ids.offer import Candidate, Offer
from mmr2.io.text.columns import Columns
from mmr2.io.text.table import is_blank, open_columns
from mmr2.io.traits.typed import is_bookkeeping, note_removed, places_by_name, typed_table
from mmr2.io.types import TableSource

_DOSAGE_SUM = "NAMED_ALLELE_DOSAGE_SUM"
_FEW_LABELS = 30
_PLINK_DEFAULTS = ("SCORE", "SCORESUM", "SCORE1_AVG", "SCORE1_SUM")


def offer_score_table(
    source: TableSource, options: ReadOptions, role: str, *, joining: bool
) -> Offer[SampleTable]:
    """Every column, under its name or else its number. Those that are not scores have the role "label".

    Without IDs, the index is the line of the file or the row of the DataFrame.
    """
    columns = open_columns(source, options.for_input(role), options.header, "table")
    index = source.index if isinstance(source, pd.DataFrame | pd.Series) else None
    searched = replace(
        columns,
        names=list(columns.names),
        arrays=list(columns.arrays),
        notes=columns.notes if joining else [],
    )
    guess, others = TableIds(searched, index).offered(insist=options.names_id_column_of(role))
    if guess is not None and not joining:
        # A table on its own needs no IDs, so guesses at them are not worth a note or an error, and a first
        # column of "case" and "control" is not IDs.
        many = len(guess.ids.unique()) > min(len(columns) / 2, _FEW_LABELS)
        guess = replace(guess, notes=()) if many or guess.places[0] >= len(columns.names) else None
    return Offer(columns.origin.name, guess, tuple(others), lambda chosen: _build(columns, chosen, joining))


def _build(columns: Columns, chosen: Candidate | None, joining: bool) -> SampleTable:
    columns = replace(columns, notes=[*columns.notes, *(chosen.notes if chosen else ())])
    places = places_by_name(columns, range(len(columns.names)), "")
    table = typed_table(columns, places, {}, sentinels=True)
    note_removed(columns, places, table, ())
    plink, id_places = plink_scores(list(places)), set(chosen.places if chosen else ())
    if has_row_numbers(columns, beside_ids=chosen is not None):
        id_places.add(0)
    roles: dict[str, Role] = {
        name: "label"
        for name, (place, *_) in places.items()
        if (name not in plink if plink else place in id_places or name in table.roles)
        or (not columns.names[place] and columns.has_header and is_blank(columns, place))
        or (
            columns.names[place]
            and column_kinds.names_design(name)
            and is_bookkeeping(name, table.data[name], design=True)
        )
    }
    if chosen is None:
        ids = pd.RangeIndex(1, len(columns) + 1) if columns.lines is None else pd.Index(columns.lines)
    else:
        ids = id_index(chosen.ids, columns) if joining else pd.Index(chosen.ids.to_pandas(), dtype=str)
    return SampleTable(table.data.set_axis(ids), columns.source(), chosen is not None, roles, table.problems)


def plink_scores(header: Sequence[str]) -> list[str]:
    """The score columns of a .sscore or .profile file; none for any other table."""
    if {"IID", "CNT", "CNT2"} <= set(header):
        return [name for name in header if name in ("SCORE", "SCORESUM")]
    if not {"IID", "#IID"} & set(header):
        return []
    # A sum and an average of one score carry the same information.
    sums = [name for name in header if name.endswith("_SUM") and f"{name[:-4]}_AVG" not in header]
    return [name for name in header if (name.endswith("_AVG") or name in sums) and name != _DOSAGE_SUM]


def with_distinct_scores(tables: Sequence[SampleTable]) -> list[SampleTable]:
    """Add a copy of each column whose name does not tell it from others, named after its file.

    The copy is ``file`` for the only score of a file and ``file:column`` otherwise.
    """
    uses = Counter(name for table in tables for name in table.data)
    uses.update(_PLINK_DEFAULTS * (len(tables) > 1))
    stems = [PurePath(table.source.name).stem for table in tables]
    if len(set(stems)) < len(stems) or not all(table.source.paths for table in tables):
        stems = [f"table{number}" for number in range(1, len(tables) + 1)]
    distinct = []
    for table, stem in zip(tables, stems, strict=True):
        scores = [name for name in table.data if name not in table.roles]
        copies = {stem if len(scores) == 1 else f"{stem}:{name}": name for name in scores if uses[name] > 1}
        copies = {f"{new}:{old}" if new in uses else new: old for new, old in copies.items()}
        distinct.append(
            replace(
                table,
                data=table.data.assign(**{new: table.data[old] for new, old in copies.items()}),
                roles={**table.roles, **dict.fromkeys(copies.values(), "label")},
                problems={**table.problems}
                | {new: table.problems[old] for new, old in copies.items() if old in table.problems},
            )
        )
    return distinct
