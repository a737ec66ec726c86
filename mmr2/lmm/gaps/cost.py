"""Whether a shared decomposition is cheaper than one of a model's own.

Costs are in single-precision operations of a matrix product, and steps bound by memory are converted at the
rates measured on one core. No clock is read, so a resumed job makes the same choices.
"""

from typing import NamedTuple

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.lmm.gaps.basis import WeightBasis
from mmr2.lmm.grid import Grid
from mmr2.lmm.spectrum import Spectrum

# A typical design, with its trait.
_COLUMNS = 5


class Width(NamedTuple):
    """What the range of the eigenvalues asks for. The defaults are those of hardly related individuals."""

    functions: int = 5
    nodes: int = 11

    @classmethod
    def of(cls, spectrum: Spectrum) -> "Width":
        basis = WeightBasis.of(spectrum.values, spectrum.max_ratio)
        return cls(len(basis.functions), len(Grid.fast(spectrum).nodes))


def own_cost(individuals: Ints | int, markers: int) -> Floats:
    """To decompose, and to read and rotate every marker."""
    return _decomposition(individuals) + markers * (400.0 * individuals + _product(individuals, individuals))


def gap_cost(individuals: int, absent: Ints, markers: int, overlap: float, width: Width) -> Floats:
    """What one response adds. ``overlap`` is how many responses share an absent individual's products."""
    size = absent + float(_COLUMNS)
    each = _product(individuals, width.functions * absent / overlap) + width.nodes * size * (2 * size + 200)
    return np.asarray(_fits(individuals, absent, width.nodes) + markers * each)


def refit_is_cheaper(spectrum: Spectrum, absent: int, models: int) -> bool:
    """For fitting the models again without a few of the spectrum's individuals."""
    individuals, nodes = len(spectrum.values), len(Grid.fast(spectrum).nodes)
    return bool(models * _fits(individuals, absent, nodes) < _decomposition(individuals - absent))


def _decomposition(individuals: Ints | int) -> Floats:
    n = np.asarray(individuals, float)
    return np.asarray(12 * n**3 + 8000 * n**2)


def _fits(individuals: int, absent: Ints | int, nodes: int) -> Floats:
    return np.asarray(3e8 + nodes * individuals * (absent + _COLUMNS) * (3600.0 + 140 * absent))


def _product(individuals: Ints | int, columns: Floats | Ints | int) -> Floats:
    """Lookups speed up a large one."""
    return np.asarray(np.where(np.less(individuals, 600), 2.0, 1.2) * individuals * columns)
