"""The markers and genes around each locus."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from mmr2.notes import Note
from mmr2.regions.options import RegionOptions


@dataclass(frozen=True, eq=False, repr=False)
class Regions:
    options: RegionOptions
    notes: tuple[Note, ...]

    def tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each small table with the stem of its file."""
        raise NotImplementedError
