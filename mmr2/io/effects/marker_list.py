"""A user's files of marker names."""

from os import PathLike

import pandas as pd

from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_table
from mmr2.io.names import key
from mmr2.io.text.files import TextFile
from mmr2.io.text.table import is_text_file, open_columns
from mmr2.io.types import TableSource
from mmr2.wording import listed

_SET_NAMES = ("set", "part", "partition", "group", "class", "category", "annotation", "region")


def read_marker_list(path: str | PathLike[str]) -> tuple[str, ...]:
    """One name on each line, or a table with a ``marker`` column, such as loci.tsv."""
    lines = [line.strip() for _, line in TextFile(path, ReadOptions()).lines() if line.strip()]
    if len(lines) > 1 and "marker" in lines[0].replace(",", " ").replace(";", " ").replace('"', " ").split():
        lines = list(read_table(path, text_columns=["marker"]).data["marker"].dropna())
    if not lines:
        raise InputError(f"{path} names no marker. Give one name on each line.")
    return tuple(lines)


def read_marker_sets(source: TableSource, known: pd.Series) -> tuple[pd.DataFrame, str]:
    """Columns ``marker`` and ``set``, and the name of the source. A marker may be in several sets, or none.

    The markers are the column with most of the ``known`` names. A first row without one is a header.
    """
    if isinstance(source, dict) and all(pd.api.types.is_scalar(each) for each in source.values()):
        source = pd.Series(source)
    if isinstance(source, pd.Series | pd.DataFrame) and source.index.isin(known).any():
        source = source.reset_index()
    columns = open_columns(source, ReadOptions(), False if is_text_file(source) else None, "partition")
    cells = pd.DataFrame({j: columns.text(j).to_pandas() for j in range(len(columns.names))})
    name, matches = columns.source().name, cells.isin(set(known))
    if not matches.to_numpy().any():
        raise InputError(f"{name} names none of the markers, which are {listed(known.head(3))} and so on.")
    marker, labels = matches.sum().idxmax(), list(columns.names)
    others = [j for j in cells if j != marker]
    if is_text_file(source) and not matches.loc[0, marker]:
        labels, cells = list(cells.iloc[0].fillna("")), cells.iloc[1:]
    sets = others if len(others) == 1 else [j for j in others if key(labels[j]) in _SET_NAMES]
    if len(sets) != 1:
        raise InputError(f"{name} must give each marker's set: as a second column, or as one headed 'set'.")
    table = cells[[marker, sets[0]]].set_axis(["marker", "set"], axis=1).dropna()
    table = table[~table["set"].isin(["", "NA"])]
    if not table["marker"].isin(known).any():
        raise InputError(f"{name} gives no marker a set.")
    return table, name
