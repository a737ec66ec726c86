"""Pairs in bins of relationship: the picture behind the regression."""

import numpy as np
import pandas as pd

from mmr2.heritability.thresholds import Thresholds
from mmr2.heritability.tiles import Tile

_STEP, _LOWEST, _HIGHEST = 1e-4, -1.0, 2.0
_FINE_BINS = round((_HIGHEST - _LOWEST) / _STEP) + 1
_GROUPS = 20


class PairBins:
    """Sums in fine bins, gathered tile by tile, since the relationships' spread is not known beforehand."""

    def __init__(self, thresholds: Thresholds) -> None:
        self._signal, self._weight = thresholds.standardised * thresholds.c, thresholds.c**2
        self._sums = np.zeros((3, _FINE_BINS))

    def see(self, tile: Tile) -> None:
        bins = np.rint((tile.values.clip(_LOWEST, _HIGHEST) - _LOWEST) / _STEP).astype(np.intp)
        if tile.rows == tile.columns:
            bins[~np.tri(len(bins), k=-1, dtype=bool)] = _FINE_BINS
        products = (
            np.outer(each[tile.rows], each[tile.columns]).ravel() for each in (self._signal, self._weight)
        )
        for total, weights in zip(self._sums, (None, *products), strict=True):
            total += np.bincount(bins.ravel(), weights, _FINE_BINS)[:_FINE_BINS]

    def table(self, factor: float) -> pd.DataFrame:
        """Groups of about equal size. ``similarity`` is the correlation of liabilities, × ``factor``."""
        count, signal, weight = self._sums
        group = (_GROUPS * (count.cumsum() - count / 2) / count.sum()).astype(int)
        place = weight * (_LOWEST + _STEP * np.arange(_FINE_BINS))
        fine = pd.DataFrame({"pairs": count, "signal": signal, "place": place, "weight": weight})
        sums = fine.groupby(group).sum().query("pairs > 0").reset_index(drop=True)
        columns = {
            "relationship": sums["place"] / sums["weight"],
            "similarity": factor * sums["signal"] / sums["weight"],
            "se": factor / np.sqrt(sums["weight"]),
            "pairs": sums["pairs"].astype(int),
        }
        return pd.DataFrame(columns)
