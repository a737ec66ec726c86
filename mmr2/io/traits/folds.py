"""A table that gives each individual's fold, for cross-validation."""

import pandas as pd

from mmr2.errors import InputError
from mmr2.io.ids.offer import Offer
from mmr2.io.names import key
from mmr2.io.options import ReadOptions
from mmr2.io.text.columns import as_text
from mmr2.io.traits.read import offer_table
from mmr2.io.types import SampleTable, TableSource
from mmr2.wording import listed


def offer_folds(source: TableSource, options: ReadOptions) -> Offer[SampleTable]:
    return offer_table(source, options, "folds", used=("fold",), alone=False)


def folds_of(table: SampleTable) -> pd.Series:
    """The fold of each ID that has one: the column "fold", or else the only one beside the IDs."""
    name, columns = table.source.name, list(table.data)
    if not table.has_ids:
        raise InputError(f"{name} has no IDs. Folds are joined by ID, so give two columns: id and fold.")
    named = [column for column in columns if key(column) in ("fold", "folds")] or columns
    if len(named) > 1:
        raise InputError(f"{name} has several columns beside its IDs: {listed(named)}. Call one 'fold'.")
    return one_for_each(table.data[named[0]], name)


def one_for_each(labels: pd.Series, name: str) -> pd.Series:
    """Labels of records, indexed by ID, as one text for each individual that has any."""
    texts = labels.dropna().map(as_text).astype(object)
    by_id = texts[texts != ""].groupby(level=0, sort=False)
    if len(torn := (counts := by_id.nunique()).index[counts > 1]):
        raise InputError(
            f"{name} puts the records of {listed(torn)} in different folds, so a line would help to predict "
            "itself. Give each line one fold, such as its family."
        )
    return by_id.first()
