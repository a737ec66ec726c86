"""Pedigrees: each individual and its two parents."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io.kinship.pedigree_columns import pedigree_rows, read_as_text
from mmr2.io.kinship.pedigree_parents import doubts, with_parents_resolved
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.text.table import Table
from mmr2.io.types import Source, TableSource
from mmr2.notes import Note, about
from mmr2.wording import counted, listed


@dataclass(frozen=True)
class Pedigree:
    """Everyone named in a pedigree: those with a row of their own, then those seen only as parents."""

    ids: pd.Index
    parents: Ints
    """(individuals, 2) positions in ``ids``; −1 is unknown."""
    generations: Ints
    """0 for founders, and otherwise one more than the later parent's."""
    source: Source


def read_pedigree(
    source: TableSource, *, options: ReadOptions = DETECT, known: Collection[str] = ()
) -> Pedigree:
    """Read individual, parent and parent from a path or DataFrame. Rows may come in any order.

    ``known`` are IDs from other inputs, which help to tell which of several columns names the individual.

    Raises
    ------
    InputError
        If an individual has two different pairs of parents, or is its own ancestor.
    """
    table = read_as_text(source, options)
    rows, notes = pedigree_rows(table, options, known)
    rows, read_as = with_parents_resolved(rows.astype(object), options)
    rows = rows[(rows != "").any(axis=1)]
    notes += [*read_as, *doubts(rows, options)]
    parents_of = _parents_by_id(rows, table)
    if not parents_of:
        raise InputError(f"{table.source.name} names no individuals. Give one row for each.")
    if absent := [p for pair in parents_of.values() for p in pair if p and p not in parents_of]:
        founders = dict.fromkeys(absent, ("", ""))
        parents_of |= founders
        notes.append(
            Note(f"{counted(len(founders), 'parent')} without a row taken as founders: {listed(founders)}.")
        )
    ids = pd.Index(list(parents_of), dtype=str)
    parents = ids.get_indexer([parent for pair in parents_of.values() for parent in pair]).reshape(-1, 2)
    origin = table.source
    said = (*origin.notes, *(about(origin.name, note) for note in notes))
    origin = replace(origin, format=f"pedigree ({origin.format})", notes=said)
    return Pedigree(ids, parents, _generations(ids, parents, origin.name), origin)


def _parents_by_id(rows: pd.DataFrame, table: Table) -> dict[str, tuple[str, str]]:
    """An unknown parent is "". A repeated row is harmless."""
    parents_of: dict[str, tuple[str, str]] = {}
    for row, name, first, second in rows.itertuples():
        place = f"row {row + 1}" if table.lines is None else f"line {table.lines[row]}"
        if not name:
            raise InputError(
                f"{table.source.name}, {place}: the individual's ID is empty or a code for unknown. Fill it "
                "in; if 0 is a real ID, give --real-values 0."
            )
        if sorted(earlier := parents_of.setdefault(name, (first, second))) != sorted((first, second)):
            raise InputError(
                f"{table.source.name}, {place}: {name!r} has the parents {listed((first, second))} here, "
                f"but {listed(earlier)} on an earlier row. Keep one."
            )
    return parents_of


def _generations(ids: pd.Index, parents: Ints, name: str) -> Ints:
    known = {child: [parent for parent in pair if parent >= 0] for child, pair in enumerate(parents.tolist())}
    generations = [0] * len(ids)
    try:
        for child in TopologicalSorter(known).static_order():
            generations[child] = 1 + max((generations[parent] for parent in known[child]), default=-1)
    except CycleError as error:
        loop = [repr(ids[member]) for member in error.args[1]]
        raise InputError(
            f"{name}: {loop[0]} is its own ancestor (from parent to offspring: {' → '.join(loop)}). Correct "
            "one of these rows; a selfed offspring needs an ID other than its parent's."
        ) from None
    return np.array(generations)
