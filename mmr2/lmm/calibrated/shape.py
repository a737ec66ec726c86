"""Whether values look normal, and scores that do."""

import math

import numpy as np
from scipy import special

from mmr2.arrays import Floats

_LEVEL = 0.01
# In a large sample any trait fails the test. A smaller departure than this is left to the saddlepoint.
_SMALLEST_DEPARTURE = 0.01
_COMMON_VALUE = 0.1


def normal_scores(values: Floats) -> Floats:
    """Blom's scores of the ranks. Ties, within rounding, get their mean rank."""
    scaled = np.round((values - np.median(values)) / np.ptp(values), 12)
    _, place, counts = np.unique(scaled, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return np.asarray(special.ndtri((ranks[place] - 0.375) / (len(values) + 0.25)))


def departure(values: Floats) -> float:
    """1 − W′ of Shapiro and Francia (1972), which is one less the r² of a normal QQ plot."""
    expected = special.ndtri((np.arange(1, len(values) + 1) - 0.375) / (len(values) + 0.25))
    return float(1 - np.corrcoef(np.sort(values), expected)[0, 1] ** 2) if np.ptp(values) else 0.0


def looks_normal(values: Floats) -> bool:
    """At the level 0.01, by Royston's (1993) approximation to the distribution of W′."""
    u = math.log(max(len(values), 5))
    mean, spread = -1.2725 + 1.0521 * (math.log(u) - u), 1.0308 - 0.26758 * (math.log(u) + 2 / u)
    return not departure(values) > math.exp(mean - spread * special.ndtri(_LEVEL))


def is_far_from_normal(values: Floats) -> bool:
    return not looks_normal(values) and departure(values) > _SMALLEST_DEPARTURE


def is_discrete(values: Floats) -> bool:
    """Whether some value is so common that the variance must follow the mean, as in counts and scores."""
    return bool(np.unique(values, return_counts=True)[1].max() >= max(3, _COMMON_VALUE * len(values)))
