"""Puts tables side by side, by ID, and records who is missing from which."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.arrays import Ints, Mask
from mmr2.errors import InputError
from mmr2.io import SampleTable
from mmr2.notes import Note, warning
from mmr2.study.ids.likely_matches import likely_matches, unjoined
from mmr2.wording import listed, not_found

_IDS_COMPARED = 20_000


@dataclass(frozen=True)
class Joined:
    """``rows`` gives, for each of ``ids``, its row in each table, or −1."""

    tables: Mapping[str, SampleTable]
    ids: pd.Index
    rows: Mapping[str, Ints]
    notes: tuple[Note, ...] = ()

    def holders(self, name: str) -> list[str]:
        return [role for role, table in self.tables.items() if name in table.data]

    def column(self, name: str, *, prefer: tuple[str, ...] = (), checked: bool = True) -> pd.Series:
        """From the first table that has it, trying those in ``prefer`` first."""
        if not (holders := self.holders(name)):
            where = " or ".join(table.source.name for table in self.tables.values())
            known = dict.fromkeys(column for table in self.tables.values() for column in table.data)
            raise not_found("column", name, known, where)
        role = next((role for role in prefer if role in holders), holders[0])
        table = self.tables[role]
        if name in table.problems and (checked or table.data[name].isna().all()):
            raise InputError(table.problems[name])
        return table.data[name].reset_index(drop=True).reindex(self.rows[role]).reset_index(drop=True)

    def samples(self, missing: Mapping[str, Mask]) -> pd.DataFrame:
        """id, in_<input>…, included, reason. ``missing`` marks the IDs that lack a value of each column."""
        present = {role: rows >= 0 for role, rows in self.rows.items()}
        everywhere = np.logical_and.reduce(list(present.values()))
        faults = {f"not in {role}": ~found for role, found in present.items()}
        faults |= {f"missing {name}": lacking & everywhere for name, lacking in missing.items()}
        reasons = np.full(len(self.ids), "", object)
        for text, found in faults.items():
            reasons[found] += np.where(reasons[found] == "", text, f"; {text}").astype(object)
        columns = {"id": self.ids} | {f"in_{role}": found for role, found in present.items()}
        return pd.DataFrame(columns | {"included": reasons == "", "reason": reasons})


def join(tables: Mapping[str, SampleTable]) -> Joined:
    first, *others = tables.values()
    if not others or not any(table.has_ids for table in tables.values()):
        return _by_position(tables)
    for table in tables.values():
        _check_ids(table)
    ids = first.data.index.append([table.data.index for table in others]).unique()
    rows = {role: table.data.index.get_indexer(ids) for role, table in tables.items()}
    ours, *theirs = (found >= 0 for found in rows.values())
    notes = [
        _near_misses(first, table, ids[ours & ~present], ids[present & ~ours])
        for table, present in zip(others, theirs, strict=True)
    ]
    return Joined(tables, ids, rows, tuple(filter(None, notes)))


def _near_misses(first: SampleTable, second: SampleTable, left: pd.Index, right: pd.Index) -> Note | None:
    """``left`` and ``right`` are the IDs that only one of them has."""
    pairs = likely_matches(left[:_IDS_COMPARED], right[:_IDS_COMPARED])
    return unjoined(pairs, first.source.name, second.source.name) if pairs else None


def _by_position(tables: Mapping[str, SampleTable]) -> Joined:
    first, *others = tables.values()
    ids, notes = first.data.index, []
    if any(len(table.data) != len(ids) for table in others):
        sizes = ", ".join(f"{table.source.name} has {len(table.data):,}" for table in tables.values())
        raise InputError(f"The inputs have no IDs and differ in their numbers of rows: {sizes}. Add IDs.")
    if others:
        notes.append(Note("The inputs have no IDs, so their rows were matched in order.", subject="IDs"))
    elif ids.has_duplicates:
        notes.append(
            warning(
                f"{first.source.name} seems to repeat individuals "
                f"({listed(ids[ids.duplicated()].unique(), 3)}). "
                "Each row is taken as a different one; if it is not, the intervals are too narrow.",
                "Average each individual's records first.",
                subject=first.source.name,
            )
        )
    return Joined(tables, ids, dict.fromkeys(tables, np.arange(len(ids))), tuple(notes))


def _check_ids(table: SampleTable) -> None:
    ids, name = table.data.index, table.source.name
    if not table.has_ids:
        raise InputError(f"{name} has no IDs to join it to the other inputs. Add some, or see --id-column.")
    if ids.has_duplicates:
        raise InputError(
            f"{name} repeats the IDs {listed(ids[ids.duplicated()].unique())}; each individual may appear "
            "once. Average its records first."
        )
