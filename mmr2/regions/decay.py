"""How LD falls with distance in the panel, from a sample of pairs of markers whose size is fixed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.markers import MarkerSet
from mmr2.regions.genome import Genome, enough_for_ld, evenly, passing, unit_rows

EXCESS = 0.1
"""LD reaches as far as its mean r² is this much above that of markers on different chromosomes."""
LOWEST_MAF = 0.05
_SITES, _BINS_PER_DECADE, _FEWEST_PAIRS = 120, 4, 40
# Around each site, the markers this many places on: neighbours, and then ever further.
_STEPS = np.unique(np.concatenate([np.arange(8), np.round(8 * 1.8 ** np.arange(22)).astype(int)]))


@dataclass(frozen=True, eq=False)
class Decay:
    table: pd.DataFrame
    """ld_decay.tsv."""
    reach: float
    """In the unit of the positions."""
    bound: str
    """"at most" or "at least", when the curve does not cross its level among the distances seen."""


def ld_decay(markers: MarkerSet, genome: Genome) -> Decay | None:
    """None when too few markers have a place."""
    markers = replace(enough_for_ld(markers), maf=max(markers.maf, LOWEST_MAF))
    distance, r2, background = _pairs(markers, genome)
    if len(bins := _binned(distance, r2)) < 2:
        return None
    fitted, logs = (
        _falling(bins["r2"].to_numpy(), bins["pairs"].to_numpy()),
        np.log(bins["distance"].to_numpy()),
    )
    level = background + EXCESS
    reach = float(f"{np.exp(np.interp(-level, -fitted, logs)):.2g}")
    table = bins.assign(
        r2_fitted=fitted, r2_unlinked=background, r2_level=level, reach=reach, unit=genome.unit
    )
    return Decay(table, reach, "at most" if fitted[0] < level else "at least" if fitted[-1] > level else "")


def _pairs(markers: MarkerSet, genome: Genome) -> tuple[Floats, Floats, float]:
    """The distance and r² of pairs on one chromosome, and the mean r² of unlinked markers."""
    chromosomes = list(genome.chromosomes.values())
    starts = np.cumsum([0, *(len(each.rows) for each in chromosomes)])
    sites = evenly(int(starts[-1]), _SITES)
    owners = starts.searchsorted(sites, "right") - 1
    distances, r2, firsts, homes = [np.empty(0)], [np.empty(0)], [], []
    for site, owner in zip(sites, owners, strict=True):
        rows, place = chromosomes[owner].rows, site - starts[owner]
        places = place + _STEPS * (1 if 2 * place < len(rows) else -1)
        rows, centred = passing(markers, rows[places[(places >= 0) & (places < len(rows))]])
        unit, positions, pairs = unit_rows(centred), genome.positions[rows], np.triu_indices(len(rows), 1)
        distances.append(np.abs(positions - positions[:, None])[pairs])
        r2.append((unit @ unit.T)[pairs] ** 2)
        firsts += list(unit[:2])
        homes += [owner] * len(unit[:2])
    apart = np.not_equal.outer(homes, homes)
    unlinked = (
        (np.array(firsts) @ np.array(firsts).T)[apart] ** 2 if apart.any() else 1 / markers.n_individuals
    )
    return np.concatenate(distances), np.concatenate(r2), float(np.mean(unlinked))


def _binned(distance: Floats, r2: Floats) -> pd.DataFrame:
    """Bins of equal width in log distance, each joined to the next until it has pairs enough."""
    order = np.argsort(distance, kind="stable")
    order = order[distance[order] > 0]
    logs, r2 = np.log10(distance[order]), r2[order]
    rows, first = [], 0
    for stop in [*(np.flatnonzero(np.diff(np.floor(logs * _BINS_PER_DECADE))) + 1), len(logs)]:
        if stop - first >= _FEWEST_PAIRS:
            rows.append((10 ** logs[first:stop].mean(), r2[first:stop].mean(), stop - first))
            first = stop
    return pd.DataFrame(rows, columns=["distance", "r2", "pairs"])


def _falling(values: Floats, weights: Floats) -> Floats:
    """The nearest curve that never rises."""
    from scipy.optimize import isotonic_regression

    return np.asarray(isotonic_regression(values, weights=weights, increasing=False).x)
