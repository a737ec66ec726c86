"""Global maxima over λ for many likelihoods at once, without an optimiser loop.

The coordinate is x = log((1 + λ dmax) / (1 + λ dmin)), the log condition number of V. It starts at zero for
λ = 0 and sends every pole of V⁻¹ to |Im x| = π, so each likelihood is analytic in that strip and one set of
Chebyshev nodes interpolates it over the whole range, with an error that falls geometrically.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from mmr2.arrays import Floats, Ints
from mmr2.lmm.spectrum import Spectrum

# Rows give the coefficients, constant first, of the quartic through five points at −2 … 2.
_QUARTIC = np.linalg.inv(np.vander(np.arange(-2.0, 3.0), increasing=True))
_STENCIL = np.arange(-2, 3)[:, None]
# A second peak this close on the search grid may be the higher one once refined.
_RIVAL_MARGIN = 0.5


@dataclass(frozen=True)
class RatioAxis:
    """Maps the position x in [0, length] to λ in [0, max_ratio]."""

    low: float
    high: float
    max_ratio: float

    @classmethod
    def of(cls, spectrum: Spectrum) -> "RatioAxis":
        low, high = spectrum.bounds
        # A K close to the identity would otherwise leave an axis of no length.
        ceiling = 0.0 if spectrum.records.replicated else high / 4
        return cls(min(low, ceiling), high, spectrum.max_ratio)

    @property
    def length(self) -> float:
        return math.log1p(self.max_ratio * self.high) - math.log1p(self.max_ratio * self.low)

    def ratio(self, position: Floats) -> Floats:
        if self.max_ratio == 0:
            return np.zeros_like(position)
        ratio = np.expm1(position) / (self.high - np.exp(position) * self.low)
        return np.where(position >= self.length, self.max_ratio, ratio)


@dataclass(frozen=True, eq=False)
class Grid:
    """Chebyshev nodes for an interpolation error near ``tolerance``, and a search grid of about ``step``."""

    axis: RatioAxis
    tolerance: float
    step: float

    @classmethod
    def fast(cls, spectrum: Spectrum) -> "Grid":
        return cls(RatioAxis.of(spectrum), tolerance=1e-5, step=0.2)

    @classmethod
    def precise(cls, spectrum: Spectrum) -> "Grid":
        return cls(RatioAxis.of(spectrum), tolerance=1e-11, step=0.04)

    @cached_property
    def nodes(self) -> Floats:
        length = self.axis.length
        if length == 0:
            return np.zeros(1)
        convergence = math.asinh(2 * math.pi / length)
        count = max(6, math.ceil(-math.log(self.tolerance) / convergence) + 1)
        return np.asarray(length * (1 + chebyshev.chebpts2(count)) / 2)

    @cached_property
    def search_points(self) -> Floats:
        length = self.axis.length
        return np.linspace(0, length, max(9, math.ceil(length / self.step) + 1))

    @cached_property
    def _search_weights(self) -> Floats:
        return self.weights_at(self.search_points)

    @cached_property
    def last_coefficients(self) -> Floats:
        """(2, nodes): gives the two highest Chebyshev coefficients, which estimate the error."""
        count = len(self.nodes)
        if count == 1:
            return np.zeros((2, 1))
        return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts2(count), count - 1))[-2:]

    def weights_at(self, position: Floats) -> Floats:
        """Barycentric weights: (..., m) positions to (..., nodes, m)."""
        signs = np.resize(np.array([1.0, -1.0], position.dtype), len(self.nodes))
        signs[[0, -1]] /= 2
        weights = position[..., None, :] - self.nodes.astype(position.dtype)[:, None]
        weights += 1e-20  # a position on a node then takes that node's value
        np.divide(signs[:, None], weights, out=weights)
        weights /= weights.sum(axis=-2, keepdims=True)
        return weights

    def argmax(self, values: Floats, offset: Floats | None = None) -> Floats:
        """Position of the global maximum of each interpolated function, ends included.

        Parameters
        ----------
        values : (..., nodes, m)
            Functions at the nodes.
        offset : (..., search points), optional
            Added to all m functions. Keeping the large shared part here spares single precision.
        """
        shape = (*values.shape[:-2], values.shape[-1])
        if len(self.nodes) == 1:
            return np.zeros(shape)
        curves = values.swapaxes(-1, -2) @ self._search_weights.astype(values.dtype)
        if offset is not None:
            curves += (offset - offset.max(axis=-1, keepdims=True)).astype(values.dtype)[..., None, :]
        last = len(self.search_points) - 1
        return (_global_peaks(curves.reshape(-1, last + 1)) / last * self.axis.length).reshape(shape)


def _global_peaks(curves: Floats) -> Floats:
    """Fractional index of each row's maximum."""
    rows = np.arange(len(curves))
    best = curves.argmax(axis=1)
    cells = _stencil_cells(curves, rows, best)
    flat = curves.reshape(-1)
    around = flat[cells]
    peak, height = _refine(around, best, curves.shape[1])

    flat[cells] = -np.inf
    rival = curves.argmax(axis=1)
    flat[cells] = around
    centre = cells[2] - rows * curves.shape[1]
    apart = np.abs(rival - centre) > 3
    close = np.flatnonzero(apart & (curves[rows, rival] > height - _RIVAL_MARGIN))
    if len(close):
        around = flat[_stencil_cells(curves, close, rival[close])]
        rival_peak, rival_height = _refine(around, rival[close], curves.shape[1])
        peak[close] = np.where(rival_height > height[close], rival_peak, peak[close])
    return peak


def _stencil_cells(curves: Floats, rows: Ints, index: Ints) -> Ints:
    width = curves.shape[1]
    return np.asarray(rows * width + np.clip(index, 2, width - 3) + _STENCIL)


def _refine(around: Floats, index: Ints, width: int) -> tuple[Floats, Floats]:
    """Newton steps on the quartic through five grid points, within one step of ``index``."""
    centre = np.clip(index, 2, width - 3)
    start = (index - centre).astype(around.dtype)
    lower, upper = np.maximum(start - 1, -2), np.minimum(start + 1, 2)
    _, b, c, d, e = _QUARTIC.astype(around.dtype) @ (around - around[2])

    def rise(t: Floats) -> Floats:
        return np.asarray(t * (b + t * (c + t * (d + t * e))))

    t = start
    for _ in range(3):
        slope = b + t * (2 * c + t * (3 * d + t * 4 * e))
        bend = 2 * c + t * (6 * d + t * 12 * e)
        t = np.minimum(np.maximum(t - slope / np.minimum(bend, -1e-12), lower), upper)
    refined, unrefined = rise(t), rise(start)
    peak = centre.astype(float) + np.where(refined > unrefined, t, start)
    return peak, around[2] + np.maximum(refined, unrefined)
