"""FarmCPU's search (Liu et al. 2016): a random-effect model chooses pseudo-QTNs, one from each bin."""

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.multilocus.least_squares import LeastSquares

# Shares of the map's length, so that no unit is needed. In maize they are the usual 0.5, 5 and 50 Mb.
_BIN_SIZES = (1 / 4000, 1 / 400, 1 / 40)
_COUNT_STEP = 5
_LARGEST_P = 0.01
_RATIOS = np.geomspace(1e-2, 1e5, 57)


def search(model: LeastSquares, places: Floats, most: int) -> list[int]:
    """``places`` are the candidates', from ``map_places``."""

    def choose(p_values: Floats, earlier: list[int]) -> list[int]:
        order = np.argsort(p_values, kind="stable")
        order = order[p_values[order] < _LARGEST_P]
        leads = [
            order[np.sort(np.unique(places[order] // size, return_index=True)[1])] for size in _BIN_SIZES
        ]
        sets = [each[:count] for each in leads for count in (*range(_COUNT_STEP, most, _COUNT_STEP), most)]
        best = max(sets, key=lambda chosen: restricted_loglik(model, chosen))
        return model.unlinked(order[np.isin(order, [*best, *earlier])], most)

    return model.iterate(choose)


def restricted_loglik(model: LeastSquares, chosen: Ints) -> float:
    """The REML maximum, less a constant, when kinship comes from the ``chosen`` markers alone."""
    markers = model.markers[chosen]
    values, vectors = np.linalg.eigh(markers @ markers.T)
    stretch, total = 1 + _RATIOS[:, None] * values.clip(0), model.y @ model.y
    rss = total - _RATIOS * ((vectors.T @ (markers @ model.y)) ** 2 / stretch).sum(axis=1)
    return float(-(model.df * np.log(np.maximum(rss, 1e-12 * total)) + np.log(stretch).sum(axis=1)).min() / 2)


def map_places(markers: pd.DataFrame) -> Floats:
    """Each chromosome starts at a whole number of its own, and all together are 1 long.

    Markers without a position make one more chromosome, in their order.
    """
    position = markers["pos"].to_numpy(float, na_value=np.nan)
    chromosome = pd.factorize(markers["chrom"], use_na_sentinel=False)[0]
    grouped, unplaced = pd.Series(position).groupby(chromosome), np.isnan(position)
    starts = grouped.min().to_numpy()
    length = np.nansum(grouped.max().to_numpy() - starts) or 1.0
    along = (position - starts[chromosome]) / length * (1 - unplaced.mean())
    return np.asarray(np.where(unplaced, np.cumsum(unplaced) / len(position), 2 * (chromosome + 1) + along))
