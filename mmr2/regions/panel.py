"""What holds for every trait: the map, the reach of LD, and the genes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.markers import MarkerSet
from mmr2.regions.candidates import Candidates
from mmr2.regions.decay import Decay, ld_decay
from mmr2.regions.genome import Chromosome, Genome

USUAL_WINDOW, SHORTEST_WINDOW = 100_000, 1000
"""In base pairs: where LD cannot be measured, and the least that it can give."""
_FEWEST_IN_VIEW, _WIDEST_VIEW = 30, 5


@dataclass(frozen=True, eq=False)
class Panel:
    markers: MarkerSet
    genome: Genome
    candidates: Candidates | None
    gene_kb: float | None

    @cached_property
    def decay(self) -> Decay | None:
        return ld_decay(self.markers, self.genome)

    @property
    def flank(self) -> float:
        """Twice the reach of LD."""
        return 2 * self.decay.reach if self.decay else 0.0

    @property
    def gene_window(self) -> float:
        """In base pairs."""
        if self.gene_kb is not None:
            return round(1000 * self.gene_kb)
        if self.decay is None or self.candidates is None:
            return USUAL_WINDOW
        return max(round(self.decay.reach * self.candidates.base_pairs), SHORTEST_WINDOW)

    def view(self, chromosome: Chromosome, lead: int, others: Ints) -> tuple[float, float]:
        """The ends of a figure: the lead, those of ``others`` that are not far, and a flank on both sides."""
        position = self.genome.positions[lead]
        flank = max(self.flank, 1.05 * chromosome.distance_to(position, _FEWEST_IN_VIEW))
        if self.candidates is not None:
            flank = max(flank, 1.2 * self.gene_window / self.candidates.base_pairs)
        near: Floats = self.genome.positions[np.append(others, lead)]
        near, flank = near[np.abs(near - position) <= _WIDEST_VIEW * flank], flank or 1.0
        low, high = (
            min(position - flank, near.min() - flank / 2),
            max(position + flank, near.max() + flank / 2),
        )
        return max(float(low), 0.0), float(high)

    def described(self, rows: Ints | pd.Series | pd.Index, columns: str = "marker chrom pos") -> pd.DataFrame:
        return self.genome.table[columns.split()].take(np.asarray(rows, int)).reset_index(drop=True)
