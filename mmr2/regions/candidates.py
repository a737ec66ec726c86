"""The genes of an annotation, laid on the markers' map."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.io.genes.annotation import Annotation
from mmr2.regions.genome import Genome

NEARBY_COLUMNS = ["row", "gene", "name", "start", "end", "strand", "description", "distance"]


@dataclass(frozen=True, eq=False)
class Candidates:
    annotation: Annotation
    sequences: Mapping[str, str]
    """Of each of the markers' chromosomes that has genes."""
    genome: Genome
    base_pairs: int
    """In one unit of the map."""

    def near(self, rows: Ints, window: float) -> list[tuple[object, ...]]:
        """NEARBY_COLUMNS of the genes within ``window`` base pairs of a locus's hits, given best first.

        Each gene goes with the first hit that reaches it, and each hit's genes are nearest first.
        """
        if (sequence := self._sequence(rows[0])) is None:
            return []
        genes, found = self.annotation.genes[sequence], dict[int, tuple[int, int]]()
        for row in self.genome.placed(rows):
            position = self._position(row)
            reached = genes.overlapping(position - window, position + window)
            distances = genes.distances(reached, position)
            for place in np.argsort(distances, kind="stable"):
                found.setdefault(int(reached[place]), (row, int(distances[place])))
        labels = self.annotation.rows(sequence, np.array(list(found), int))
        return [
            (row, *label, distance) for label, (row, distance) in zip(labels, found.values(), strict=True)
        ]

    def nearest(self, row: int) -> tuple[object, object, int | None]:
        """The ID, name and distance of the gene nearest a marker, however far."""
        if (sequence := self._sequence(row)) is None:
            return None, None, None
        genes, position = self.annotation.genes[sequence], self._position(row)
        chosen = np.array([genes.nearest(position)])
        gene, name, *_ = self.annotation.rows(sequence, chosen)[0]
        return gene, name, int(genes.distances(chosen, position)[0])

    def between(self, chrom: str, low: float, high: float) -> pd.DataFrame | None:
        """``low`` and ``high`` are in the unit of the map."""
        if chrom not in self.sequences:
            return None
        return self.annotation.between(self.sequences[chrom], low * self.base_pairs, high * self.base_pairs)

    def _sequence(self, row: int) -> str | None:
        chromosome = self.genome.chromosome_of(row)
        return None if chromosome is None else self.sequences.get(chromosome.name)

    def _position(self, row: int) -> int:
        return round(float(self.genome.positions[row]) * self.base_pairs)
