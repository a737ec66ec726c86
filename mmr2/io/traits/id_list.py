"""A list of IDs that names the rows of inputs which have none."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.io.id_column import is_unique, unique_ids
from mmr2.io.ids.candidates import pair_candidate
from mmr2.io.ids.offer import Candidate, Weight
from mmr2.io.ids.renaming import renamed_candidate
from mmr2.io.names import names_samples
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.text.cells import Cells, strings
from mmr2.io.text.columns import as_text, columns_of_text, is_path
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.traits.read import offer_table
from mmr2.io.types import IdSource, Source


class IdList(NamedTuple):
    """Unique IDs in order."""

    ids: pd.Index
    source: Source
    pairs: pd.MultiIndex | None = None
    """PLINK's FID and IID, where the list has both."""


def read_ids(source: IdSource, *, options: ReadOptions = DETECT) -> IdList:
    """Read IDs from a list, a file with one on each line, PLINK's FID and IID, or a table with IDs."""
    options = options.for_input("ids")
    if is_path(source):
        file = TextFile(source, options)
        as_written = replace(options, id_map=None, id_pattern=None)
        found = _listed_ids(file) or offer_table(source, as_written, "ids").guess
        if found is None:
            raise InputError(
                f"{file.name} has no column of IDs. Give one ID on each line, or see --id-column."
            )
        origin = file.source("list of IDs")
    elif (names := np.asarray(source, object)).ndim == 1:
        found, origin = _plain(strings(map(as_text, names))), Source("the list of IDs", "list")
    else:
        raise InputError(f"ids is a {type(source).__name__}. Give a path or a list of IDs.")
    limits.check_individuals(len(found.ids), origin.name)
    found = renamed_candidate(found, options, origin.name)
    pairs = found.pair and pd.MultiIndex.from_arrays([part.to_pylist() for part in found.pair])
    return IdList(unique_ids(found.ids.to_pylist(), origin.name), origin, pairs)


def _plain(ids: Cells) -> Candidate:
    return Candidate("its list", "", ids, Weight.DECLARED)


def _listed_ids(file: TextFile) -> Candidate | None:
    """The IDs of a file that has little else; None for a table of data."""
    table = Delimited(file)
    if (
        table.separator == " "
        and len({len(row.cells) for row in table.top}) > 1
        and len(table.top[-1].cells) < 4
    ):
        table = Delimited(file, separator="\t")  # one ID on each line, some with spaces
    first, width = table.head[0].trimmed, table.width()
    header = names_samples(first[0]) or first in (["x"], ["V1"], ["", "x"])
    if width == 1 or first == ["", "x"]:
        return _plain(columns_of_text(table, header).text(-1))
    is_fam = width >= 5 and all(row.cells[4:5] in (["0"], ["1"], ["2"], ["-9"]) for row in table.head)
    if first[0].lstrip("#") == "FID" or (not header and (is_fam or width == 2)):
        columns = columns_of_text(table, header)
        families, individuals = columns.text(0), columns.text(min(1, len(columns.names) - 1))
        is_data = is_unique(families) and (
            not is_unique(individuals) or (columns.numbers(-1).values % 1 > 0).any()
        )
        if header or is_fam or not is_data or str(file.path).endswith(".id"):
            return pair_candidate(families, individuals)
    return None
