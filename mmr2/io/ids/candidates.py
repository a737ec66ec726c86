"""The columns that could hold IDs, and what the name and shape of each say for it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.io import column_kinds, names
from mmr2.io.id_column import find_ids, plink_ids
from mmr2.io.ids.offer import Candidate, Weight
from mmr2.io.ids.renaming import renamed_candidate
from mmr2.io.text.cells import Cells, matches, quoted, strings
from mmr2.io.text.columns import Columns, as_text, has_labels
from mmr2.wording import not_found

WHOLE = r"^[0-9]{1,18}(\.0+)?$"
_FRACTION = r"^[+−-]?[0-9]*[.,][0-9]*[1-9]|^[−-][0-9]"
_SEARCHED_AT_EACH_END = 100
_GLANCE = 50
_MOST_REPLICATES = 6


def candidate_of(cells: Cells, name: str, label: str, choice: str, places: tuple[int, ...] = ()) -> Candidate:
    """Weigh a column of this name."""
    present = cells.filter(matches(cells, "."))
    numbers = len(present) > 0 and bool(
        matches(present[:_GLANCE], WHOLE).all() and matches(present, WHOLE).all()
    )
    counts_rows = numbers and _counts_rows(np.asarray(pc.cast(present, pa.float64())))
    if column_kinds.names_individuals(name):
        weight = Weight.NAMED
    elif column_kinds.names_design(name) and not (counts_rows and names.key(name) in ("x", "unnamed0", "1")):
        weight = Weight.INCIDENTAL
    elif counts_rows:
        weight = Weight.COUNTING
    elif _is_even(present):
        weight = Weight.PLAIN
    else:
        weight = Weight.INCIDENTAL if numbers else Weight.COUNTING
    nameless = names.key(name) in ("", "x", "unnamed0", "1", "index")
    return Candidate(label, choice, cells, weight, places, None, numbers, counts_rows, nameless)


def _counts_rows(values: np.ndarray) -> bool:
    """Row numbers rise, though filtering may have left gaps."""
    return len(values) > 1 and bool((np.diff(values) > 0).all() and values[-1] <= 3 * len(values))


def _is_even(cells: Cells) -> bool:
    counts = np.asarray(pc.value_counts(cells).field("counts"))
    usual = np.bincount(counts, minlength=1)
    return bool(0 < usual.argmax() <= _MOST_REPLICATES and usual.max() >= 0.95 * len(counts))


def pair_candidate(families: Cells, individuals: Cells, places: tuple[int, ...] = ()) -> Candidate:
    """PLINK's two IDs."""
    ids = plink_ids(families, individuals)
    return Candidate("FID and IID", "FID+IID", ids, Weight.DECLARED, places, (families, individuals))


def own_candidate(ids: pd.Index, pairs: pd.MultiIndex | None, label: str) -> Candidate:
    """The IDs that a format declares."""
    cells = strings(ids)
    if pairs is not None:
        return replace(pair_candidate(*(strings(pairs.get_level_values(k)) for k in (0, 1))), ids=cells)
    return replace(candidate_of(cells, "", label, "names"), weight=Weight.DECLARED, nameless=False)


class TableIds:
    """Finds the candidates of a table. The levels of a DataFrame's index are added to its columns."""

    def __init__(self, columns: Columns, index: pd.Index | None = None, *, fractional: bool = False) -> None:
        self.columns, self.width, self.fractional = columns, len(columns.names), fractional
        self.own = replace(columns, names=list(columns.names), arrays=list(columns.arrays), notes=[])
        self.leftover = index is not None and index.names == [None] and index.dtype.kind == "i"
        if index is not None and has_labels(index):
            for level, name in enumerate(index.names):
                columns.names.append("" if name is None else as_text(name))
                columns.arrays.append(strings(map(as_text, index.get_level_values(level))))

    def offered(
        self, *, insist: bool, used: Collection[str] = ()
    ) -> tuple[Candidate | None, list[Candidate]]:
        """The guess and the others. ``insist`` says that --id-column was given for this very input."""
        wanted, columns = self.columns.options.id_column, self.columns
        if wanted == "none" and wanted not in columns.names and (insist or not columns.has_header):
            return None, []
        if isinstance(wanted, str) and (stated := self._stated(wanted, insist)):
            return self._renamed(replace(stated, weight=Weight.DECLARED, nameless=False, stated=True)), []
        guess = self._guess()
        taken = () if guess is None else guess.places
        others = [
            self._column(j) for j in self._searched() if j not in taken and columns.names[j] not in used
        ]
        others = [self._with_family(each) for each in others if _could_name_individuals(each, columns)]
        return guess and self._renamed(guess), [self._renamed(each) for each in others]

    def _renamed(self, candidate: Candidate) -> Candidate:
        return renamed_candidate(candidate, self.columns.options, self.columns.origin.name)

    def _stated(self, wanted: str, insist: bool) -> Candidate | None:
        columns = self.columns
        if wanted in columns.names:
            return self._column(columns.names.index(wanted))
        if wanted == "index" and len(columns.names) > self.width:
            return self._column(self.width)
        if wanted == "FID+IID" and self.width > 2:
            return self._pair(self._named_pair() or (0, 1))
        if wanted in map(str, range(1, self.width + 1)) and (insist or not columns.has_header):
            return self._column(int(wanted) - 1)
        if insist:
            raise not_found("column", wanted, filter(None, columns.names), columns.origin.name)
        return None

    def _named_pair(self) -> tuple[int, int] | None:
        keys = [names.key(name) for name in self.columns.names]
        return (keys.index("fid"), keys.index("iid")) if {"fid", "iid"} <= set(keys) else None

    def _guess(self) -> Candidate | None:
        levels = range(self.width, len(self.columns.names))
        if pair := self._named_pair():
            return self._pair(pair)
        if levels and not self.leftover:
            return max(map(self._column, levels), key=lambda each: each.weight)
        places = find_ids(self.own, fractional=self.fractional)
        if not places:
            self.columns.notes += self.own.notes
            return self._column(self.width) if levels else None
        found = replace(self._pair(places), weight=Weight.NAMED) if places[1:] else self._column(places[0])
        return replace(found, notes=tuple(self.own.notes))

    def _pair(self, places: Sequence[int]) -> Candidate:
        return pair_candidate(self.columns.text(places[0]), self.columns.text(places[1]), tuple(places))

    def _column(self, j: int) -> Candidate:
        name, cells = self.columns.names[j], self.columns.text(j)
        if j < self.width:
            by_name = name and self.columns.names.count(name) == 1
            label, choice = (f"column {quoted(name)}", name) if by_name else (f"column {j + 1}", str(j + 1))
            return candidate_of(cells, name, label, choice, (j,))
        found = candidate_of(
            cells, name, f"the index {quoted(name)}" if name else "the index", name or "index", (j,)
        )
        if not self.leftover:
            return replace(found, weight=Weight.NAMED) if not column_kinds.names_design(name) else found
        # Sorting leaves the row numbers out of order.
        small = found.numbers and pc.max(pc.cast(cells, pa.int64())).as_py() <= 3 * len(cells)
        return replace(found, weight=Weight.COUNTING, counts_rows=True) if small else found

    def _with_family(self, candidate: Candidate) -> Candidate:
        """Without a header, IDs in the second column are PLINK's, and the first is no trait."""
        columns = self.columns
        if candidate.places != (1,) or columns.has_header or columns.lines is None or self.width < 3:
            return candidate
        if not self._might_be_ids(0):
            return candidate
        pair = self._pair((0, 1))
        return replace(
            candidate,
            label="columns 1 and 2 as FID and IID",
            choice=pair.choice,
            ids=pair.ids,
            places=pair.places,
            pair=pair.pair,
        )

    def _searched(self) -> list[int]:
        count, end = len(self.columns.names), _SEARCHED_AT_EACH_END
        near = [
            j for j in range(count) if min(j, count - j) <= end or names.names_samples(self.columns.names[j])
        ]
        return [j for j in near if count > 1 and self._might_be_ids(j)]

    def _might_be_ids(self, j: int) -> bool:
        first = replace(self.columns, arrays=[self.columns.arrays[j][:_GLANCE]]).text(0)
        return bool(2 * matches(first, _FRACTION).sum() < matches(first, ".").sum())


def _could_name_individuals(candidate: Candidate, columns: Columns) -> bool:
    name = columns.names[candidate.places[0]]
    if candidate.weight >= Weight.NAMED:
        return True
    if column_kinds.names_design(name):
        return bool(pc.count_distinct(candidate.ids).as_py() == len(columns))
    return names.names_an_id(name) or not (candidate.numbers and column_kinds.names_a_measure(name))
