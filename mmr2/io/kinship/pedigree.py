"""Pedigrees: each individual and its two parents."""

import re
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io.names import key, names_samples
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.text.columns import has_labels, is_path
from mmr2.io.text.table import Table, read_table
from mmr2.io.types import Source, TableSource
from mmr2.notes import Note, about
from mmr2.wording import counted, listed

_UNKNOWN = {"0", "-", "*", "?", "-9", "-99", "-999", "unknown", "unk", "none"}
_PARENT = re.compile(
    r"(sire|dam|father|mother|pat|mat|paternal|maternal|(fe)?male|pollen|seed|par(ent)?[12ab]|p[12])"
    r"(parent)?(id|name)?"
)
_OFFSPRING = re.compile(r"(animal|progeny|offspring|child|hybrid|cross|tree|ind|individual|i)?(id|name)?")
_MAX_COLUMNS = 1000


@dataclass(frozen=True)
class Pedigree:
    """Everyone named in a pedigree: those with a row of their own, then those seen only as parents."""

    ids: pd.Index
    parents: Ints
    """(individuals, 2) positions in ``ids``; −1 is unknown."""
    generations: Ints
    """0 for founders, and otherwise one more than the later parent's."""
    source: Source


def read_pedigree(source: TableSource, *, options: ReadOptions = DETECT) -> Pedigree:
    """Read individual, parent and parent from a path or DataFrame. Rows may come in any order.

    Raises
    ------
    InputError
        If an individual has two different pairs of parents, or is its own ancestor.
    """
    table = _read_as_text(source, options)
    names, notes = _find_columns(table, options)
    rows = table.data[names].set_axis(["id", "first", "second"], axis=1).astype(object)
    rows = rows.mask(rows.map(lambda cell: _is_unknown(cell, options))).dropna(how="all")
    parents_of = _parents_by_id(rows, table)
    if not parents_of:
        raise InputError(f"{table.source.name} names no individuals. Give one row for each.")
    if absent := [p for pair in parents_of.values() for p in pair if p and p not in parents_of]:
        founders = dict.fromkeys(absent, ("", ""))
        parents_of |= founders
        notes.append(
            f"{counted(len(founders), 'parent')} without a row taken as founders: {listed(founders)}."
        )
    ids = pd.Index(list(parents_of), dtype=str)
    parents = ids.get_indexer([parent for pair in parents_of.values() for parent in pair]).reshape(-1, 2)
    origin = table.source
    said = (*origin.notes, *(about(origin.name, note) for note in notes))
    origin = replace(origin, format=f"pedigree ({origin.format})", notes=said)
    return Pedigree(ids, parents, _generations(ids, parents, origin.name), origin)


def _read_as_text(source: TableSource, options: ReadOptions) -> Table:
    def read(header: bool) -> Table:
        columns = range(_MAX_COLUMNS)
        return read_table(source, options=options, header=header, text_columns=columns, what="pedigree")

    if isinstance(source, pd.DataFrame) and _ids_in_index(source):
        source = source.reset_index(allow_duplicates=True)
    if options.header is not None or not is_path(source):
        return read(bool(options.header))
    # Every cell may be text, so only the names themselves can show that there is a header.
    table = read(False)
    first = [str(cell) for cell in table.data.iloc[0]]
    return read(True) if not table.has_header and _looks_like_header(first, table, options) else table


def _ids_in_index(frame: pd.DataFrame) -> bool:
    parent_first = _names_parent(str(frame.columns[0])) if frame.shape[1] else False
    named = any(_names_offspring(str(name)) for name in frame.columns)
    return has_labels(frame.index) and not named and (frame.shape[1] == 2 or parent_first)


def _looks_like_header(cells: list[str], table: Table, options: ReadOptions) -> bool:
    if options.id_column in cells:
        return True
    # P1 and P2 are names of columns, but of many parents too.
    parents = [cell for cell in cells if _names_parent(cell)]
    recurs = bool(table.data.iloc[1:].isin(parents).to_numpy().any())
    if len(parents) >= 2 and not recurs and not {"p1", "p2"} & set(map(key, parents)):
        return True
    return any(map(_names_offspring, cells[: cells.index(parents[0])] if parents else cells[:1]))


def _names_parent(name: str) -> bool:
    return _PARENT.fullmatch(key(name)) is not None


def _names_offspring(name: str) -> bool:
    spelt_out = len(key(name)) > 1 and not _names_parent(name)
    return spelt_out and (_OFFSPRING.fullmatch(key(name)) is not None or names_samples(name))


def _find_columns(table: Table, options: ReadOptions) -> tuple[list[str], list[str]]:
    """The columns of the individual and its parents, and a note if that took a guess."""
    names, source = list(table.data.columns), table.source
    if len(names) < 3:
        raise InputError(
            f"{source.name} has {counted(len(names), 'column')}, but a pedigree needs three: the individual "
            "and its two parents, with 0 for a parent that is unknown."
        )
    parents = [name for name in names if _names_parent(name)]
    if len(parents) == 2:
        others = [name for name in names if name not in parents]
        named = [name for name in others if name == options.id_column]
        named = named or [name for name in others if _names_offspring(name) and key(name) != "fid"]
        if named or len(others) == 1:
            return [(named or others)[0], *parents], []
    if not table.has_header and len(names) == 6 and any(".fam" in path.suffixes for path in source.paths):
        return names[1:4], ["columns 2 to 4 were read as PLINK's individual, father and mother."]
    if len(names) > 3:
        raise InputError(
            f"{source.name} has {len(names)} columns, and it is not clear which hold the individual and its "
            "parents. Name them id, parent1 and parent2, or keep only those three."
        )
    first = listed(table.data.iloc[0].fillna("") if not table.has_header else names)
    doubt = "" if table.has_header or options.header is False else "If those are column names, give --header."
    return names, [
        Note(f"{'the columns ' * table.has_header}{first} were read as individual and parents.", doubt)
    ]


def _is_unknown(cell: object, options: ReadOptions) -> bool:
    if not isinstance(cell, str):
        return True
    return cell not in options.real_values and (cell.lower() in _UNKNOWN or cell in options.na_values)


def _parents_by_id(rows: pd.DataFrame, table: Table) -> dict[str, tuple[str, str]]:
    """An unknown parent is "". A repeated row is harmless."""
    parents_of: dict[str, tuple[str, str]] = {}
    for row, name, first, second in rows.fillna("").itertuples():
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
