"""The distribution of a trait, as bars."""

import numpy as np

from mmr2.arrays import Floats, Ints


def histogram(values: Floats) -> tuple[Ints, Floats]:
    """Counts and bin edges; scores on a short scale get one bin for each whole number."""
    values = values[np.isfinite(values)]
    if len(values) and np.ptp(values) <= 30 and np.array_equal(values, values.round()):
        return np.histogram(values, np.arange(values.min() - 0.5, values.max() + 1))
    return np.histogram(values, int(np.clip(np.sqrt(len(values)), 5, 40)))
