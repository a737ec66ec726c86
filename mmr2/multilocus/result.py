"""What the multi-locus methods found."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from mmr2.multilocus.options import MultiLocusOptions
from mmr2.notes import Note


@dataclass(frozen=True, eq=False, repr=False)
class MultiLocus:
    options: MultiLocusOptions
    notes: tuple[Note, ...]

    def tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each small table with the stem of its file."""
        raise NotImplementedError

    def marker_tables(self) -> Iterator[tuple[str, str, pd.DataFrame]]:
        """The table of all markers for each trait and method, one at a time."""
        raise NotImplementedError
