"""Markers laid along one axis, and dense clouds of points cut down to what can be seen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.io.chromosomes import natural_order

UNPLACED = "unplaced"
GAPS = 0.08
"""All gaps between chromosomes together, as a share of the genome."""
GRID = (700, 200)
"""Cells across and up; each is well under the size of a drawn point."""
CHARACTER_WIDTH = 0.012
"""Of a tick label, as a share of a full-width axis."""


@dataclass(frozen=True)
class GenomeLayout:
    """Places between 0 and 1."""

    x: Floats
    """Of each marker, in the order of the table."""
    chromosome: Ints
    """Of each marker, as an index into ``names``."""
    names: list[str]
    """Empty when there is no map."""
    centres: Floats

    def ticks(self, character_width: float = CHARACTER_WIDTH) -> dict[float, str]:
        """As many chromosome names as fit, the widest chromosomes first."""
        widths = pd.Series(self.x).groupby(self.chromosome).agg(["min", "max"]).diff(axis=1)["max"]
        chosen: dict[float, str] = {}
        for index in widths.nlargest(60).index if self.names else ():
            centre, name = float(self.centres[index]), self.names[index][-14:]
            room = character_width / 2
            if all(abs(centre - x) > room * (len(name) + len(other) + 1) for x, other in chosen.items()):
                chosen[centre] = name
        return dict(sorted(chosen.items()))


def genome_layout(table: pd.DataFrame) -> GenomeLayout:
    """Lay out a table with ``chrom`` and ``pos``. Markers without a position follow in their own order."""
    position = table["pos"].to_numpy(dtype=float, na_value=np.nan, copy=True)
    chromosome, names = _chromosomes(table["chrom"], position)
    low, high = _ranges(position, chromosome)
    placed = ~np.isnan(position)
    spacing = np.nansum(high - low) / max(placed.sum(), 1) or 1.0
    if not placed.all():
        position[~placed] = spacing * pd.Series(chromosome[~placed]).groupby(chromosome[~placed]).cumcount()
        low, high = _ranges(position, chromosome)
    lengths = high - low + spacing
    slots = lengths + GAPS * lengths.sum() / max(len(lengths), 10)
    centres = np.cumsum(slots) - slots / 2
    x = position + (centres - (low + high) / 2)[chromosome]
    total = slots.sum() or 1.0
    return GenomeLayout(x / total, chromosome, [] if names == [UNPLACED] else names, centres / total)


def thin(x: Floats, y: Floats, grid: tuple[int, int] = GRID) -> Ints:
    """Indices of one point from each occupied cell of a grid over the data; missing values are dropped."""
    finite = np.flatnonzero(np.isfinite(y))
    if len(finite) == 0:
        return finite
    cells = np.full(grid, -1)
    cells[_cell(x[finite], grid[0]), _cell(y[finite], grid[1])] = finite
    return np.union1d(cells[cells >= 0], [np.nanargmax(y)])


def minus_log10(p_values: pd.Series | Floats | float) -> Floats:
    """A p-value that underflowed to zero is drawn at the smallest that can be stored."""
    return np.asarray(-np.log10(np.maximum(np.asarray(p_values, dtype=float), np.finfo(float).tiny)))


def _cell(values: Floats, count: int) -> Ints:
    return np.asarray((values - values.min()) / (np.ptp(values) or 1) * (count - 1)).astype(int)


def _chromosomes(labels: pd.Series, position: Floats) -> tuple[Ints, list[str]]:
    """Number chromosomes in natural order, with one more for markers that cannot be placed."""
    codes, found = pd.factorize(labels)
    names = [str(name) for name in natural_order(list(found))]
    codes = np.append(pd.Index(names).get_indexer(found.astype(str)), len(names))[codes]
    has_positions = np.bincount(codes, weights=~np.isnan(position), minlength=len(names) + 1) > 0
    codes[np.isnan(position) & has_positions[codes]] = len(names)
    position[codes == len(names)] = np.nan
    return codes, names + [UNPLACED] * bool((codes == len(names)).any())


def _ranges(position: Floats, chromosome: Ints) -> tuple[Floats, Floats]:
    grouped = pd.Series(position).groupby(chromosome)
    return grouped.min().to_numpy(), grouped.max().to_numpy()
