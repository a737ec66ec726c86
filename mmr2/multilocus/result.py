"""What the multi-locus methods found."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.compute.shelf import Shelf, Shelved, roomy_folder
from mmr2.display import notebook_html
from mmr2.io.types import MARKER_COLUMNS
from mmr2.loci.result import BIAS_CAUTION
from mmr2.multilocus.options import MultiLocusOptions
from mmr2.notes import Note
from mmr2.scanning.result import Scan
from mmr2.wording import counted, not_found

_TESTS = ["beta", "se", "p_value"]


class MarkerStore:
    """The tests of all markers, in a temporary file until they are asked for."""

    def __init__(self, marker_table: pd.DataFrame, keep_p: float | None) -> None:
        self._marker_table, self._keep_p = marker_table, keep_p
        self._shelf: Shelf | None = None
        self.readers: dict[tuple[str, str], Callable[[], pd.DataFrame]] = {}

    def add(self, trait: str, method: str, tests: np.ndarray, selected: Ints) -> None:
        if self._keep_p is not None:
            tests = tests[(tests["p_value"] < self._keep_p) | np.isin(tests["row"], selected)]
        if self._shelf is None:
            self._shelf = Shelf(roomy_folder(tests.nbytes, None, "keep fewer rows with --keep-p"))
        self.readers[trait, method] = partial(_of_shelf, self._marker_table, self._shelf.put(tests))

    def share(self, scan: Scan, method: str) -> None:
        """With no marker in the model, a method's tests are the scan's."""
        self.readers[scan.trait, method] = partial(_of_scan, scan)

    def __getstate__(self) -> dict[str, object]:
        """A pickle outlives the file, so it holds its own tables."""
        return {"readers": {key: partial(pd.DataFrame.copy, read()) for key, read in self.readers.items()}}


def _of_shelf(markers: pd.DataFrame, shelved: Shelved) -> pd.DataFrame:
    tests = shelved.read()
    described = markers[list(MARKER_COLUMNS)].take(tests["row"]).reset_index(drop=True)
    return described.assign(**{name: tests[name].astype(float) for name in _TESTS})


def _of_scan(scan: Scan) -> pd.DataFrame:
    return scan.table[[*MARKER_COLUMNS, *_TESTS]]


@dataclass(frozen=True, eq=False, repr=False)
class MultiLocus:
    """Made by ``analyze``. docs/multi-locus.md describes the columns.

    Attributes
    ----------
    selected : DataFrame
        The markers that each method finds significant, each tested given the method's others.
    summary : DataFrame
        One row for each trait and method.
    """

    selected: pd.DataFrame
    summary: pd.DataFrame
    options: MultiLocusOptions
    notes: tuple[Note, ...]
    _store: MarkerStore

    def marker_table(self, trait: str, method: str) -> pd.DataFrame:
        """Every marker's test, with the method's other markers in the model."""
        if (method := method.lower()) not in self.options.multi_locus:
            raise not_found("method", method, self.options.multi_locus, "this analysis")
        if (trait, method) not in self._store.readers:
            raise not_found("trait", trait, self.summary["trait"].unique(), "this analysis")
        return self._store.readers[trait, method]()

    def tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each small table with the stem of its file."""
        yield "selected", self.selected
        yield "multi_locus", self.summary

    def marker_tables(self) -> Iterator[tuple[str, str, pd.DataFrame]]:
        """The table of all markers for each trait and method, one at a time."""
        for trait, method in zip(self.summary["trait"], self.summary["method"], strict=True):
            yield trait, method, self.marker_table(trait, method)

    def __repr__(self) -> str:
        traits, markers = (
            self.summary["trait"].nunique(),
            len(self.selected.drop_duplicates(["trait", "marker"])),
        )
        return f"Multi-locus models of {counted(traits, 'trait')}: {counted(markers, 'marker')} selected"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), self.summary, self.selected, notes=[BIAS_CAUTION, *self.notes])
