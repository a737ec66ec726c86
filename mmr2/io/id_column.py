"""Which column of a table holds the sample IDs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from mmr2.errors import InputError
from mmr2.io import column_kinds, names
from mmr2.io.text.cells import Cells, matches, quoted
from mmr2.io.text.columns import Columns
from mmr2.notes import Note
from mmr2.wording import listed

_SEARCHED_COLUMNS = 200
SEE_ID_COLUMN = "see --id-column."
"""How the notes on a guess end."""


def numbered(count: int) -> pd.Index:
    """The index "1", "2", ... of an input without IDs."""
    return pd.Index([str(number) for number in range(1, count + 1)], dtype=str)


def is_unique(cells: Cells) -> bool:
    """Whether no cell repeats."""
    return bool(pc.count_distinct(cells).as_py() == len(cells))


def plink_ids(families: Cells, individuals: Cells) -> Cells:
    """PLINK's IID, or FID_IID where the same IID is used in several families."""
    if is_unique(individuals):
        return individuals
    joined = pc.binary_join_element_wise(families, individuals, pc.cast("_", families.type))
    return individuals if pc.count_distinct(joined) == pc.count_distinct(individuals) else joined


def find_ids(columns: Columns, *, fractional: bool = False) -> tuple[int, ...]:
    """Where the table alone suggests that its IDs are: in one column, in PLINK's two, or nowhere."""
    if pair := _plink_pair(columns, fractional):
        return pair
    found = _likeliest(columns, int(has_row_numbers(columns)))
    wanted = columns.options.id_column
    if wanted not in (None, "none") and not str(wanted).isdigit() and columns.has_header:
        used = "it has no IDs" if found is None else f"its IDs are from {quoted(columns.names[found])}"
        columns.note(Note(f"there is no column {quoted(wanted)} among {listed(columns.names)}; {used}."))
    return () if found is None else (found,)


def _plink_pair(columns: Columns, fractional: bool) -> tuple[int, int] | None:
    if columns.has_header or len(columns.names) < 3 or columns.lines is None or not _could_be_ids(columns, 1):
        return None
    family, individual = columns.text(0), columns.text(1)
    if not _could_be_ids(columns, 0) or not is_unique(plink_ids(family, individual)):
        return None
    if not (fractional or family.equals(individual) or _look_like_family_and_member(columns)):
        return None
    columns.note("the first two columns were read as PLINK's FID and IID.")
    return 0, 1


def _look_like_family_and_member(columns: Columns) -> bool:
    family, individual = columns.text(0), columns.text(1)
    if not is_unique(individual):  # numbered within each family
        return (
            _is_text(columns, 0)
            and not is_unique(family)
            and bool((columns.numbers(1).values == 1).sum() > 1)
        )
    if _is_text(columns, 1) or matches(individual, "^[0-9]{5,}$").all() or matches(family, "^0$").all():
        return True
    # A trait in whole numbers would repeat a value before long.
    return len(columns) > 20 and not is_unique(family)


def has_row_numbers(columns: Columns, *, beside_ids: bool = False) -> bool:
    """Whether the first column is the numbering that R and pandas write ahead of the real IDs."""
    if not columns.has_header or len(columns.names) < 3:
        return False
    if columns.names[0] not in ("", "X", "Unnamed: 0", "...1", "#", "No", "No.", "index"):
        return False
    if not matches(columns.text(0), "^(0|[1-9][0-9]*)$").all():
        return False
    if beside_ids and (columns.names[0] != "X" or is_unique(columns.text(0))):
        return True
    distinct = pc.count_distinct(columns.text(1)).as_py()
    ids_follow = _is_text(columns, 1) and (
        distinct == len(columns) or (distinct > 20 and _counts_up(columns, 0))
    )
    if ids_follow or names.names_samples(columns.names[1]):
        return True
    return _counts_up(columns, 0) and any(names.key(name) in names.SAMPLE for name in columns.names[2:])


def _counts_up(columns: Columns, index: int) -> bool:
    return bool((np.diff(columns.numbers(index).values) == 1).all())


def _likeliest(columns: Columns, first: int) -> int | None:
    candidates = range(first, min(len(columns.names), _SEARCHED_COLUMNS))
    if len(columns.names) == 1:
        return None
    named = [j for j in candidates if names.names_samples(columns.names[j]) and _could_be_ids(columns, j)]
    # A plot's or a trial's ID gives way to the name of what grew there.
    better = [j for j in named if not column_kinds.names_design(columns.names[j])]
    gives_way = bool(better) and column_kinds.names_design(columns.names[first])
    named = sorted(better, key=lambda j: names.key(columns.names[j]) not in names.SAMPLE) or named
    if columns.has_header and names.names_samples(columns.names[first]) and not gives_way:
        return first
    distinct = is_unique(columns.text(first))
    unlabelled = columns.has_header and not columns.names[first]
    if distinct and (_is_text(columns, first) or unlabelled) and not gives_way:
        return first
    if named:
        columns.note(
            Note(f"the IDs were taken from column {quoted(columns.names[named[0]])};", SEE_ID_COLUMN)
        )
        return named[0]
    if _is_text(columns, first):
        return first
    texts = [j for j in candidates if _is_text(columns, j) and is_unique(columns.text(j))]
    if texts:
        columns.note(Note(f"the IDs were taken from column {texts[0] + 1};", SEE_ID_COLUMN))
        return texts[0]
    if not _could_be_ids(columns, first):
        return None
    count = pc.count_distinct(columns.text(first)).as_py()
    if column_kinds.names_individuals(columns.names[first]) and (distinct or count > 8):
        return first
    if columns.lines is None:
        return None
    many = 4 * count > len(columns) > 8
    if not distinct and not (many and columns.has_header):
        return None
    columns.note(Note("the whole numbers in the first column were taken as IDs;", SEE_ID_COLUMN))
    return first


def _is_text(columns: Columns, index: int) -> bool:
    values, bad = columns.numbers(index)
    words = int((bad & ~matches(columns.text(index), r"^[+-]?[0-9]*[.,][0-9]+$")).sum())
    return words > 0 and (words >= np.isfinite(values).sum() or not (values % 1 > 0).any())


def _could_be_ids(columns: Columns, index: int) -> bool:
    return _is_text(columns, index) or bool(matches(columns.text(index), _whole(columns, index)).all())


def _whole(columns: Columns, index: int) -> str:
    """11.0 is as likely to be a measurement, unless the column's name says otherwise."""
    name = columns.names[index]
    return (
        r"^[0-9]+(\.0+)?$"
        if names.names_samples(name) or column_kinds.names_individuals(name)
        else "^[0-9]+$"
    )


def id_index(cells: Cells, columns: Columns) -> pd.Index:
    """IDs as an index. An empty one is an error."""
    if (empty := ~matches(cells, ".")).any():
        raise InputError(
            f"{columns.where(int(empty.argmax()))}: the ID is empty. Fill it in or remove the row."
        )
    return pd.Index(cells.to_pylist(), dtype=str)


def sample_ids(ids: list[str], name: str) -> pd.Index:
    """The IDs of a genotype file, in its order. Repeats are merged or refused once it is read."""
    if "" in ids:
        raise InputError(f"{name}: individual {ids.index('') + 1} has no ID. Give it one.")
    return pd.Index(ids, dtype=str)


def id_columns_of(header: list[str], columns: Mapping[int, Cells]) -> dict[str, pd.Index]:
    """``id_columns`` for Genotypes, from the columns without calls. A nameless one goes by its number."""
    return {
        "".join(header[j : j + 1]) or str(j + 1): pd.Index(cells.to_pylist(), dtype=str)
        for j, cells in columns.items()
        if matches(cells, ".").all()
    }


def plink_samples(families: Cells, individuals: Cells, name: str) -> tuple[pd.Index, pd.MultiIndex]:
    """``samples`` and ``pairs`` for Genotypes."""
    pairs = pd.MultiIndex.from_arrays([families.to_pylist(), individuals.to_pylist()], names=["FID", "IID"])
    return sample_ids(plink_ids(families, individuals).to_pylist(), name), pairs


def unique_ids(ids: list[str], name: str) -> pd.Index:
    """IDs that may be neither empty nor repeated."""
    index = sample_ids(ids, name)
    if index.has_duplicates:
        repeated = listed(index[index.duplicated()].unique())
        raise InputError(
            f"{name} has more than one individual named {repeated}. Rename or remove the repeats."
        )
    return index
