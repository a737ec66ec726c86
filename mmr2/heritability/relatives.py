"""Finds close relatives, and removes as few individuals as it can to be rid of related pairs."""

import math

import numpy as np

from mmr2.arrays import Ints, Mask
from mmr2.errors import InputError
from mmr2.heritability.tiles import Relationships, Tile

# Halfway, on a log scale, between the relationships of third- and second-degree relatives.
_SECOND_DEGREE = 0.177
_FIRST_DEGREE = 0.354
_NOISE_MULTIPLE = 6.5
_MAX_PAIRS = 5_000_000


class ClosestRelatives:
    """Each individual's highest relationship with another, gathered tile by tile."""

    def __init__(self, size: int) -> None:
        self.closest = np.zeros(size)
        self._squares = 0.0

    def see(self, tile: Tile) -> None:
        for place, axis in ((tile.rows, 1), (tile.columns, 0)):
            self.closest[place] = np.maximum(self.closest[place], tile.values.max(axis=axis))
        self._squares += float(np.einsum("ij,ij->", tile.values, tile.values))

    @property
    def limit(self) -> float:
        """Second-degree relatives count as close, unless so few markers would link strangers as strongly."""
        spread = math.sqrt(self._squares / math.comb(len(self.closest), 2))
        return min(max(_NOISE_MULTIPLE * spread, _SECOND_DEGREE), _FIRST_DEGREE)

    @property
    def count(self) -> int:
        """Individuals with a close relative in the study."""
        return int((self.closest > self.limit).sum())


def unrelated(relationships: Relationships, cutoff: float, cases: Mask) -> Mask:
    """Who stays when no pair may exceed ``cutoff``.

    Whoever has the most relatives left goes first; a tie goes against the larger of the two groups.
    """
    from scipy.sparse import coo_array

    first, second = _pairs_above(relationships, cutoff)
    links = coo_array((np.ones(len(first), np.int8), (first, second)), shape=(len(cases),) * 2)
    links = (links + links.T).tocsr()
    in_larger_group = cases == (cases.mean() > 0.5)
    priority = np.diff(links.indptr) + in_larger_group / 2
    keep = np.ones(len(cases), bool)
    while priority[worst := int(priority.argmax())] >= 1:
        keep[worst], priority[worst] = False, 0
        priority[links.indices[links.indptr[worst] : links.indptr[worst + 1]]] -= 1
    return keep


def _pairs_above(relationships: Relationships, cutoff: float) -> Ints:
    """(2, pairs) positions."""
    parts, count = [], 0
    for tile in relationships.tiles():
        found = np.argwhere(tile.values > cutoff) + np.array([tile.rows.start, tile.columns.start])
        parts.append(found.astype(np.int32))
        count += len(found)
        if count > _MAX_PAIRS:
            raise InputError(
                f"Over {_MAX_PAIRS:,} pairs exceed --max-relatedness {cutoff:g}, so it is within the noise "
                "of these markers or the study is strongly structured. Raise it."
            )
    return np.concatenate(parts).T
