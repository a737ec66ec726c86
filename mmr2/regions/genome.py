"""The markers in the order of the map, and the calls of scattered markers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.io.chromosomes import natural_order
from mmr2.markers import PASSED, MarkerSet

# Markers this close in the file are read together, with those between them.
_SKIPPED, _CELLS_PER_READ = 8, 1 << 22
_MOST_INDIVIDUALS = 5000


@dataclass(frozen=True, eq=False)
class Chromosome:
    name: str
    rows: Ints
    """Of the marker table, by position."""
    positions: Floats

    def between(self, low: float, high: float) -> slice:
        return slice(int(self.positions.searchsorted(low)), int(self.positions.searchsorted(high, "right")))

    def distance_to(self, position: float, count: int) -> float:
        """How far from ``position`` one must look to see ``count`` markers."""
        at = int(self.positions.searchsorted(position))
        distances = np.sort(np.abs(self.positions[max(at - count, 0) : at + count] - position))
        return float(distances[:count][-1])


@dataclass(frozen=True, eq=False)
class Genome:
    """Nothing is sorted until a locus needs it."""

    table: pd.DataFrame
    unit: str

    @cached_property
    def positions(self) -> Floats:
        """NaN for a marker without a place, which PLINK puts on chromosome 0 at 0."""
        positions = self.table["pos"].to_numpy(float, na_value=np.nan, copy=True)
        codes, names = self._codes
        positions[(codes < 0) | (np.isin(codes, np.flatnonzero(names == "0")) & (positions == 0))] = np.nan
        return np.asarray(positions)

    @cached_property
    def chromosomes(self) -> dict[str, Chromosome]:
        """Those with a placed marker."""
        (codes, names), rows = self._codes, np.flatnonzero(~np.isnan(self.positions))
        rows = rows[np.lexsort((self.positions[rows], codes[rows]))]
        parts = np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1) if len(rows) else []
        found = {names[codes[part[0]]]: part for part in parts}
        return {
            name: Chromosome(name, found[name], self.positions[found[name]]) for name in natural_order(found)
        }

    def chromosome_of(self, row: int) -> Chromosome | None:
        codes, names = self._codes
        return None if np.isnan(self.positions[row]) else self.chromosomes[names[codes[row]]]

    def share_within(self, distance: float) -> float:
        """How much of the map is this near to a marker."""
        gaps = np.concatenate([np.diff(each.positions) for each in self.chromosomes.values()])
        return float(np.minimum(gaps, 2 * distance).sum() / gaps.sum()) if gaps.any() else 1.0

    def placed(self, rows: Ints) -> Ints:
        return np.asarray(rows[~np.isnan(self.positions[rows])])

    @cached_property
    def _codes(self) -> tuple[Ints, np.ndarray]:
        codes, names = pd.factorize(self.table["chrom"])
        return codes.astype(np.int32), np.array([str(name) for name in names], object)


def passing(markers: MarkerSet, rows: Ints) -> tuple[Ints, Floats]:
    """Those of the distinct ``rows`` that pass the filters, in their order, with centred float32 dosages."""
    ordered, length = np.sort(rows), max(1, _CELLS_PER_READ // markers.dosages.shape[1])
    breaks = np.flatnonzero((np.diff(ordered) > _SKIPPED) | (np.diff(ordered // length) > 0)) + 1
    found, calls = [np.empty(0, int)], [np.empty((0, markers.n_individuals), np.float32)]
    for run in np.split(ordered, breaks) if len(rows) else ():
        block = markers.block(int(run[0]), int(run[-1]) + 1)
        passed = run[0] + np.flatnonzero(block.status == PASSED)
        wanted = (run[run.searchsorted(passed)] == passed) & block.centred.any(axis=1)
        found.append(passed[wanted])
        calls.append(block.centred[wanted])
    read = np.concatenate(found)
    kept = rows[np.isin(rows, read)]
    return kept, np.concatenate(calls)[read.searchsorted(kept)]


def unit_rows(centred: Floats) -> Floats:
    """Rows whose products are correlations."""
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-30))


def evenly(count: int, most: int) -> Ints:
    """At most ``most`` of the numbers below ``count``, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def enough_for_ld(markers: MarkerSet) -> MarkerSet:
    return markers.among(evenly(markers.n_individuals, _MOST_INDIVIDUALS))
