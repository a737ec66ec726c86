"""Whether a shared decomposition is cheaper than one of a model's own.

Costs are in single-precision operations of a matrix product, and steps bound by memory are converted at the
rates measured on one core. They depend on sizes alone, so a resumed job makes the same choices.
"""

import numpy as np

from mmr2.arrays import Floats, Ints

# Typical of a real panel: the functions of a WeightBasis, the nodes of a Grid, and a design with its trait.
_FUNCTIONS, _NODES, _COLUMNS = 7, 20, 5


def own_cost(individuals: Ints | int, markers: int) -> Floats:
    """To decompose, and to read and rotate every marker. Lookups speed up a large rotation."""
    return _decomposition(individuals) + markers * (400.0 * individuals + _product(individuals, individuals))


def gap_cost(individuals: int, absent: Ints, markers: int, overlap: float) -> Floats:
    """What one response adds. ``overlap`` is how many responses share an absent individual's products."""
    size = absent + _COLUMNS
    each_marker = _product(individuals, _FUNCTIONS * absent / overlap) + _NODES * size * (2 * size + 200)
    return np.asarray(_fits(individuals, absent) + markers * each_marker)


def refit_is_cheaper(individuals: int, absent: int, models: int) -> bool:
    """For fitting the models again without a few individuals."""
    return bool(models * _fits(individuals, absent) < _decomposition(individuals - absent))


def _decomposition(individuals: Ints | int) -> Floats:
    n = np.asarray(individuals, float)
    return np.asarray(12 * n**3 + 8000 * n**2)


def _fits(individuals: int, absent: Ints | int) -> Floats:
    return np.asarray(3e8 + individuals * (absent + _COLUMNS) * (40_000.0 + 1500 * absent))


def _product(individuals: Ints | int, columns: Floats | Ints | int) -> Floats:
    return np.asarray(np.where(np.less(individuals, 600), 2.0, 1.2) * individuals * columns)
