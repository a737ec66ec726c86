"""Patterson, Price and Reich's (2006) test for population structure, on thinned markers.

Selecting cases makes the causal markers look like structure. Thinning dilutes that and linkage, while real
structure stays significant (Golan and Rosset 2013, supplement §8).
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from mmr2.arrays import Floats, Ints
from mmr2.heritability.quality import CleanMarkers
from mmr2.markers import MarkerSet
from mmr2.relatedness.estimators import standardised_dosages

LEVEL = 0.01
COLUMNS = ("thin", "markers", "effective_markers", "tracy_widom", "p_value", "significant_pcs")
_DEFAULT_MARKERS = 2000
_MIN_MARKERS = 50
_MAX_PCS = 20
_BLOCK_CELLS = 1 << 22
# The Tracy-Widom law is close to a shifted gamma (Chiani 2014).
_SHAPE, _SCALE, _SHIFT = 46.446, 0.186054, 9.84801


def structure_test(clean: CleanMarkers, thin: int | None) -> pd.DataFrame:
    """A row for every ``thin``-th marker, and for twice and four times the step while enough are left."""
    first = thin or math.ceil(len(clean.passed) / _DEFAULT_MARKERS)
    scaled = _standardised(clean.markers, clean.passed[::first])
    sets = {first * step: scaled[::step] for step in (1, 2, 4)}
    rows = [(step, len(used), *_test(used)) for step, used in sets.items() if len(used) >= _MIN_MARKERS]
    return pd.DataFrame(rows, columns=list(COLUMNS))


def shows_structure(test: pd.DataFrame) -> bool:
    """Whether a component is significant at every thinning."""
    return not test.empty and bool((test["significant_pcs"] > 0).all())


def tracy_widom_tail(statistic: float) -> float:
    return float(gammaincc(_SHAPE, max(statistic + _SHIFT, 0) / _SCALE))


def _standardised(markers: MarkerSet, rows: Ints) -> Floats:
    include = np.zeros(markers.n_markers, bool)
    include[rows] = True
    thinned = replace(markers, include=include)
    spans = thinned.spans(max(1, _BLOCK_CELLS // markers.n_individuals))
    return np.concatenate([standardised_dosages(thinned.block(*span), markers.ploidy) for span in spans])


def _test(scaled: Floats) -> tuple[float, float, float, int]:
    count, n = scaled.shape
    # Both products have the same positive eigenvalues, so take the smaller.
    product = np.dot(scaled, scaled.T) if count < n else np.dot(scaled.T, scaled)
    values = np.zeros(n - 1)
    values[: min(count, n - 1)] = np.linalg.eigvalsh(product.astype(float))[::-1][: n - 1]
    effective, statistic = _leading(values)
    significant = 0
    while significant < min(_MAX_PCS, n // 2) and tracy_widom_tail(_leading(values[significant:])[1]) < LEVEL:
        significant += 1
    return effective, statistic, tracy_widom_tail(statistic), significant


def _leading(values: Floats) -> tuple[float, float]:
    """The effective number of markers, by moments, and the Tracy-Widom statistic of the first eigenvalue."""
    count, total = len(values), float(values.sum())
    excess = count * float(values @ values) - total**2
    if total <= 0 or excess <= 0:
        return math.nan, math.nan
    effective = max((count + 2) * total**2 / excess, 2.0)
    roots = math.sqrt(effective - 1), math.sqrt(count)
    centre = sum(roots) ** 2 / effective
    spread = sum(roots) / effective * (1 / roots[0] + 1 / roots[1]) ** (1 / 3)
    return effective, (count * float(values[0]) / total - centre) / spread
