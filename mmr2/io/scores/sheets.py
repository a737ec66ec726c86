"""Reads tables of scores, PLINK's .sscore and .profile among them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from mmr2.io import ReadOptions, Role, SampleTable, names
from mmr2.io.id_column import find_ids, id_index
from mmr2.io.text.columns import Columns, as_text, has_labels, unique_names
from mmr2.io.text.table import is_blank, open_columns, typed_column
from mmr2.io.types import TableSource

_DOSAGE_SUM = "NAMED_ALLELE_DOSAGE_SUM"
_FEW_LABELS = 30
_PLINK_DEFAULTS = ("SCORE", "SCORESUM", "SCORE1_AVG", "SCORE1_SUM")


def read_score_table(source: TableSource, options: ReadOptions, *, joining: bool) -> SampleTable:
    """Every column, under its name or else its number. Those that are not scores have the role "label".

    Without IDs, the index is the line of the file or the row of the DataFrame.
    """
    columns = open_columns(source, options, options.header, "table")
    columns.names = [name or str(place) for place, name in enumerate(columns.names, 1)]
    ids, id_places = _ids(source, columns, joining)
    data, problems = {}, {}
    for place, name in enumerate(unique_names(columns, list(range(len(columns.names))), "")):
        data[name], problem = typed_column(columns, place, name)
        if problem:
            problems[name] = problem
    plink = plink_scores(columns.names)
    roles: dict[str, Role] = {
        name: "label"
        for place, name in enumerate(columns.names)
        if (name not in plink if plink else place in id_places or names.names_an_id(name))
        or (name == str(place + 1) and columns.has_header and is_blank(columns, place))
    }
    rows = pd.RangeIndex(1, len(columns) + 1) if columns.lines is None else pd.Index(columns.lines)
    frame = pd.DataFrame(data).set_axis(rows if ids is None else ids)
    return SampleTable(frame, columns.source(), ids is not None, roles, problems)


def _ids(source: TableSource, columns: Columns, joining: bool) -> tuple[pd.Index | None, list[int]]:
    index = source.index if isinstance(source, pd.DataFrame | pd.Series) else pd.RangeIndex(0)
    labels = pd.Index(map(as_text, index), dtype=str) if has_labels(index) else None
    # Unnamed whole numbers may be only what filtering left of the row numbers.
    left_over = index.name is None and index.dtype.kind == "i"
    if labels is not None and not left_over and columns.options.id_column not in columns.names:
        return labels, []
    # A table on its own needs no IDs, so guesses at them are not worth a note or an error.
    cells, places = find_ids(columns if joining else replace(columns, notes=[]))
    if cells is None:
        return labels, places
    if joining:
        return id_index(cells, columns), places
    ids = pd.Index(cells.to_pandas(), dtype=str)
    # A first column of "case" and "control" is not IDs.
    return (ids, places) if ids.nunique() > min(len(ids) / 2, _FEW_LABELS) else (labels, [])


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
