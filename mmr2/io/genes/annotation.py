"""The genes of an annotation, held in a few bytes each, and the sequences that they lie on."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.io.genes.labels import Labels
from mmr2.io.types import Source

GENE_COLUMNS = ["gene", "name", "start", "end", "strand", "description"]


@dataclass(frozen=True, eq=False)
class Genes:
    """Those of one sequence, by start. Positions count from 1 and include the end."""

    start: Ints
    end: Ints
    label: Ints

    @cached_property
    def farthest(self) -> Ints:
        """The last position that each gene or an earlier one covers."""
        return np.maximum.accumulate(self.end)

    def overlapping(self, low: float, high: float) -> Ints:
        first, stop = np.searchsorted(self.farthest, low), np.searchsorted(self.start, high, "right")
        return np.asarray(first + np.flatnonzero(self.end[first:stop] >= low))

    def distances(self, genes: Ints, position: int) -> Ints:
        """Zero inside a gene."""
        return np.asarray(np.maximum(np.maximum(self.start[genes] - position, position - self.end[genes]), 0))

    def nearest(self, position: int) -> int:
        after = int(np.searchsorted(self.start, position, "right"))
        before = np.searchsorted(self.farthest, self.farthest[max(after - 1, 0)])
        candidates = np.array([before, min(after, len(self.start) - 1)])
        return int(candidates[self.distances(candidates, position).argmin()])


@dataclass(frozen=True, eq=False, repr=False)
class Annotation:
    """Made by ``read_annotation``. Sequences go by their ``chromosome_key``."""

    genes: Mapping[str, Genes]
    names: Mapping[str, str]
    """Each sequence as the file spells it."""
    lengths: Mapping[str, int]
    """Where the file gives them."""
    aliases: Mapping[str, str]
    """The sequence behind each other name that the file's region lines give."""
    labels: Labels
    source: Source

    def __len__(self) -> int:
        return sum(len(genes.start) for genes in self.genes.values())

    def rows(self, sequence: str, chosen: Ints) -> list[tuple[str | int | None, ...]]:
        """GENE_COLUMNS of some of a sequence's genes."""
        genes = self.genes[sequence]
        labels = self.labels.take(genes.label[chosen])
        return [
            (gene, name or None, int(start), int(end), strand or None, description or None)
            for (gene, name, strand, description), start, end in zip(
                labels, genes.start[chosen], genes.end[chosen], strict=True
            )
        ]

    def between(self, sequence: str, low: float, high: float) -> pd.DataFrame:
        return pd.DataFrame(
            self.rows(sequence, self.genes[sequence].overlapping(low, high)), columns=GENE_COLUMNS
        )
