"""Gathers the rows of an annotation into genes, in whatever order they come."""

from array import array
from dataclasses import dataclass
from itertools import islice

import numpy as np

from mmr2.io.chromosomes import chromosome_key
from mmr2.io.genes.annotation import Annotation, Genes
from mmr2.io.genes.labels import PER_BLOCK, Labels
from mmr2.io.types import Source

WHOLE, ISOFORM, PART = range(3)
"""A row is a gene itself, one of its transcripts in a BED file, or a transcript or exon that names it."""
# How far a row may be from the rest of its gene. Beyond the longest introns it is another copy.
_GAPS = (0, 0, 1_500_000)
_OPEN_GENES = 80 * PER_BLOCK


@dataclass(slots=True)
class Piece:
    """A gene, as far as it has been read."""

    sequence: str
    key: str
    """What its rows call it, which need not be the ID that users know."""
    kind: int
    start: int
    end: int
    gene: str
    name: str = ""
    strand: str = ""
    description: str = ""

    def reaches(self, start: int, end: int, kind: int) -> bool:
        gap = 0 if self.kind == WHOLE else _GAPS[max(kind, self.kind)]
        return start <= self.end + gap and end >= self.start - gap

    def stretch(self, start: int, end: int) -> None:
        if self.kind != WHOLE:
            self.start, self.end = min(self.start, start), max(self.end, end)


class Collector:
    """Recent genes stay open to further rows. Older ones are packed, and joined by their keys at the end."""

    def __init__(self) -> None:
        self.lengths: dict[str, int] = {}
        self.aliases: dict[str, set[str]] = {}
        """The sequences that claim each name."""
        self._open: list[Piece] = []
        self._by_key: dict[tuple[str, str], Piece] = {}
        self._columns: dict[str, tuple[array[int], ...]] = {}
        self._labels = Labels()

    def find(self, sequence: str, key: str) -> Piece | None:
        return self._by_key.get((sequence, key))

    def add(self, new: Piece) -> None:
        old = self.find(new.sequence, new.key)
        if old is None or not old.reaches(new.start, new.end, new.kind) or _are_two_genes(old, new):
            self._open.append(new)
            self._by_key[new.sequence, new.key] = new
            if new.kind == WHOLE and new.gene != new.key:
                self._by_key[new.sequence, new.gene] = new
            if len(self._open) >= 2 * _OPEN_GENES:
                self._close(_OPEN_GENES)
            return
        first, second = (new, old) if new.kind == WHOLE else (old, new)
        old.name, old.description = first.name or second.name, first.description or second.description
        if new.kind == WHOLE:
            old.kind, old.gene, old.strand = WHOLE, new.gene, new.strand
            old.start, old.end = new.start, new.end
        old.stretch(new.start, new.end)

    def _close(self, count: int) -> None:
        for number, piece in enumerate(islice(self._open, count), self._labels.next_number):
            if (columns := self._columns.get(piece.sequence)) is None:
                columns = self._columns[piece.sequence] = tuple(map(array, "qqqbi"))
            values = (hash(piece.key), piece.start, piece.end, piece.kind, number)
            for column, value in zip(columns, values, strict=True):
                column.append(value)
            for key in ((piece.sequence, piece.key), (piece.sequence, piece.gene)):
                if self._by_key.get(key) is piece:
                    del self._by_key[key]
        for first in range(0, count, PER_BLOCK):
            block = self._open[first : first + PER_BLOCK]
            self._labels.append([(p.gene, p.name, p.strand, p.description) for p in block])
        del self._open[:count]

    def finish(self, source: Source) -> Annotation:
        self._close(len(self._open))
        spellings: dict[str, list[str]] = {}
        for name in self._columns:
            spellings.setdefault(chromosome_key(name), []).append(name)
        genes = {}
        for key, names in spellings.items():
            parts = [self._columns.pop(name) for name in names]
            genes[key] = _joined(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        aliases = {
            chromosome_key(alias): chromosome_key(next(iter(sequences)))
            for alias, sequences in self.aliases.items()
            if len(sequences) == 1
        }
        return Annotation(
            genes,
            names={key: names[0] for key, names in spellings.items()},
            lengths={chromosome_key(name): length for name, length in self.lengths.items()},
            aliases={alias: key for alias, key in aliases.items() if key in genes},
            labels=self._labels,
            source=source,
        )


def _are_two_genes(old: Piece, new: Piece) -> bool:
    return old.kind == new.kind == WHOLE and (old.gene, old.start, old.end) != (new.gene, new.start, new.end)


def _joined(
    key: np.ndarray, start: np.ndarray, end: np.ndarray, kind: np.ndarray, label: np.ndarray
) -> Genes:
    """Join the pieces of a gene whose rows were far apart in the file, as when it is sorted by type."""
    order = np.lexsort((kind, start, key))
    keep, head, previous = np.ones(len(key), bool), -1, -1
    for place in map(int, np.flatnonzero(np.diff(key[order]) == 0)):
        head = head if place == previous else int(order[place])
        piece, previous = int(order[place + 1]), place + 1
        gap = 0 if kind[head] == WHOLE else _GAPS[max(kind[head], kind[piece])]
        if start[piece] > end[head] + gap or kind[head] == kind[piece] == WHOLE:
            head = piece
        elif kind[piece] == WHOLE:
            keep[head], head = False, piece
        else:
            keep[piece] = False
            end[head] = end[head] if kind[head] == WHOLE else max(end[head], end[piece])
    order = np.flatnonzero(keep)
    order = order[np.argsort(start[order], kind="stable")]
    return Genes(start[order], end[order], label[order])
