"""The folder that ``mmr2 trial`` wrote, as a table of traits: adjusted means, each with its weights."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.io.types import Role, SampleTable, Source
from mmr2.notes import Note

LINES_FILE = "lines.tsv"
_FORMAT = "mmr2 trial folder"
_WEIGHT = "\tweight"
# The mark that kept a name from being a formula in a spreadsheet.
_ESCAPED = r"^'(?=\s*([=@]|[+-].*[^0-9.+-]|[+-][0-9.]+[+-]))"


def read_trial_folder(folder: str) -> SampleTable | None:
    """None if ``folder`` is no such thing."""
    path = Path(os.path.expanduser(folder)) / LINES_FILE  # noqa: PTH111 - leaves an unknown ~name alone
    if not os.path.isfile(path):  # noqa: PTH113 - never raises
        return None
    kinds = {"trait": object, "id": object, "blue": float, "weight": float}
    missing = {name: ["NA", ""] for name in ("blue", "weight")}
    try:
        rows = pd.read_csv(
            path, sep="\t", usecols=list(kinds), dtype=kinds, na_values=missing, keep_default_na=False
        )
        names = {name: rows[name].str.replace(_ESCAPED, "", regex=True) for name in ("trait", "id")}
        wide = rows.assign(**names).pivot(index="id", columns="trait")
        if rows.empty or (rows["weight"] <= 0).any() or np.isinf(rows["weight"]).any():
            raise ValueError("it needs lines with positive weights")
    except ValueError as error:
        raise InputError(f"{path} is not as mmr2 trial wrote it: {error}. Run the trial again.") from None
    traits, ids = list(names["trait"].unique()), pd.Index(names["id"].unique(), dtype=str)
    weights = wide["weight"][traits].add_suffix(_WEIGHT)
    data = pd.concat([wide["blue"][traits], weights], axis=1).reindex(ids).rename_axis(columns=None)
    roles: dict[str, Role] = dict.fromkeys(traits, "trait")
    roles |= dict.fromkeys(weights, "label")
    note = Note(f"{folder}: the trial's adjusted means are analysed, with their weights.", subject=folder)
    return SampleTable(data, Source(folder, _FORMAT, (path,), (note,)), roles=roles)


def weight_columns(table: SampleTable) -> dict[str, str]:
    """The column that weights each trait; none unless the table is from a trial folder."""
    if table.source.format != _FORMAT:
        return {}
    return {name.removesuffix(_WEIGHT): name for name, role in table.roles.items() if role == "label"}
