"""The sums s and t of ``MarkerKernel`` for responses with different gaps, from one rotation.

A response needs Z′W(λ)g at each node, where Z holds its absent individuals' indicators, its design and
itself. A ``WeightBasis`` reduces the nodes to a few products, and an individual's serve every response that
lacks it. Each response gives a missing call its own mean, so its marker is g + δh, where h marks those calls.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute import products
from mmr2.compute.runner import split
from mmr2.lmm.gaps.basis import TOLERANCE, WeightBasis
from mmr2.lmm.spectrum import Spectrum, weighted_grams

_CACHED_CELLS = 1 << 17
_TRANSPOSED_ROWS = 64
# Beyond this share of missing calls, a dense product is the faster.
_SPARSE_BELOW = 0.05


@dataclass(frozen=True, eq=False)
class Response:
    """``x`` (observed, p) and ``y`` (observed, 1 or 2), at the nodes ``ratios`` of everyone's spectrum.

    The weights there are ``units`` / (1 + λd). The last node takes the last column of ``y``.
    """

    observed: Mask
    x: Floats
    y: Floats
    ratios: Floats
    units: Floats


@dataclass(frozen=True, eq=False)
class _Reduction:
    """From the shared products to one response's sums."""

    rows: Ints
    """(r · c,) its rows of the products."""
    coefficients: Floats
    """(J, r + extremes)"""
    whitener: Floats
    """(J, k + p + 1, c): Z′Wg to coordinates on the gaps and the design, and then t / √RSS."""
    from_extremes: Floats
    """(J · (k + p + 1), extremes)"""
    log_root_rss: Floats
    accurate: bool


@dataclass(frozen=True, eq=False)
class Products:
    """Of a block of markers g and, if calls are missing, of h. Markers are the last axis."""

    linear: Sequence[Floats]
    extremes: Sequence[Floats]
    squares: Sequence[Floats]
    """Of g², and then of 2gh and h²."""


@dataclass(frozen=True, eq=False)
class SharedSums:
    spectrum: Spectrum
    functions: Floats
    extremes: Ints
    absent: Ints
    """The individuals that some response lacks."""
    matrix: Floats
    """(individuals, products), for all but the first function's at ``absent``, which are the calls."""
    reductions: Sequence[_Reduction]

    @classmethod
    def of(cls, spectrum: Spectrum, responses: Sequence[Response]) -> "SharedSums":
        """``spectrum`` is that of one record of weight 1 for each individual."""
        basis = WeightBasis.of(spectrum.values, max(float(each.ratios.max()) for each in responses))
        absent = np.flatnonzero(~np.all([each.observed for each in responses], axis=0))
        columns = np.hstack([_columns(each) for each in responses])
        n, width = len(columns), len(absent) + columns.shape[1]
        vectors = spectrum.vectors
        indicators = (np.arange(n)[:, None] == absent) if vectors is None else vectors[absent].T
        rotated = np.hstack([indicators, spectrum.rotate(columns)])
        matrix = np.empty((n, len(basis.functions) * width - len(absent)), np.float32)
        matrix[:, : columns.shape[1]] = columns
        for index, function in enumerate(basis.functions[1:]):
            start = columns.shape[1] + index * width
            matrix[:, start : start + width] = spectrum.unrotate(rotated * function[:, None])
        reductions, start = [], len(absent)
        for each in responses:
            stop = start + each.x.shape[1] + each.y.shape[1]
            own = np.r_[np.flatnonzero(~each.observed[absent]), start:stop]
            rows = (own + width * np.arange(len(basis.functions))[:, None]).ravel()
            reductions.append(_reduction(each, basis, rotated[:, own], rows))
            start = stop
        return cls(spectrum, basis.functions.astype(np.float32), basis.extremes, absent, matrix, reductions)

    @property
    def width(self) -> int:
        """The products of each marker."""
        return len(self.absent) + int(self.matrix.shape[1])

    def products(self, centred: Floats, means: Floats, uncalled: Mask | None) -> Products:
        """``centred`` is float32 (markers, individuals), with zero where ``uncalled``."""
        rotated = self.spectrum.rotate_markers(centred, means)
        linear = [self._stacked(centred, products.times(centred, means, self.matrix))]
        if uncalled is None:
            return Products(linear, [rotated.T[self.extremes]], [self._squares(rotated, rotated)])
        marks = _as_factor(uncalled)
        plain = self.spectrum.vectors is None
        turned = uncalled.astype(np.float32) if plain else marks @ self.spectrum.single_precision_rotation
        return Products(
            [*linear, self._stacked(uncalled, marks @ self.matrix)],
            [rotated.T[self.extremes], turned.T[self.extremes]],
            [
                self._squares(rotated, rotated),
                2 * self._squares(rotated, turned),
                self._squares(turned, turned),
            ],
        )

    def sums(self, index: int, block: Products, shift: Floats) -> tuple[Floats, Floats, Floats]:
        """g′Wg, s and t / √RSS as (nodes, markers), when missing calls take ``shift`` in place of zero."""
        own, count = self.reductions[index], len(self.functions)
        nodes, size, _ = own.whitener.shape
        total = own.coefficients @ _polynomial(block.squares, shift)
        extremes, mixing = _polynomial(block.extremes, shift), own.coefficients[:, :count]
        s, t = np.empty_like(total), np.empty_like(total)
        for start, stop in split(0, len(shift), max(128, _CACHED_CELLS // (nodes * size))):
            some, markers = slice(start, stop), stop - start
            linear = _polynomial([each[own.rows, some] for each in block.linear], shift[some])
            white = own.whitener @ (mixing @ linear.reshape(count, -1)).reshape(nodes, -1, markers)
            white += (own.from_extremes @ extremes[:, some]).reshape(white.shape)
            s[:, some], t[:, some] = np.einsum("jcm,jcm->jm", white[:, :-1], white[:, :-1]), white[:, -1]
        # An infinite total puts every marker in doubt, and so has it tested directly.
        return total if own.accurate else np.full_like(total, np.inf), total - s, t

    def _stacked(self, markers: Floats | Mask, product: Floats) -> Floats:
        stacked = np.empty((self.width, len(markers)), np.float32)
        # A few markers at a time, since one large transposition would miss the cache at every step.
        for start, stop in split(0, len(markers), _TRANSPOSED_ROWS):
            stacked[: len(self.absent), start:stop] = markers[start:stop].T[self.absent]
            stacked[len(self.absent) :, start:stop] = product[start:stop].T
        return stacked

    def _squares(self, left: Floats, right: Floats) -> Floats:
        cells = (left * right).T
        return np.vstack([self.functions @ cells, cells[self.extremes]])


def _columns(response: Response) -> Floats:
    """An orthonormal design and the residuals from it, with zero for the absent."""
    basis = np.linalg.qr(response.x).Q
    centred = response.y - response.y.mean(axis=0)
    residuals = centred - basis @ (basis.T @ centred)
    columns = np.zeros((len(response.observed), basis.shape[1] + residuals.shape[1]))
    columns[response.observed] = np.hstack([basis, residuals / np.linalg.norm(residuals, axis=0)])
    return columns


def _reduction(response: Response, basis: WeightBasis, rotated: Floats, rows: Ints) -> _Reduction:
    """The Gram matrices take the same weights as the products, so that no error grows by cancellation."""
    weights = response.units[:, None] / (1 + response.ratios[:, None] * basis.values)
    coefficients = basis.coefficients(weights)
    grams = weighted_grams(rotated, basis.weights(coefficients))
    nodes, fixed = len(grams), rotated.shape[1] - response.y.shape[1]
    chosen = np.tile(np.eye(rotated.shape[1])[: fixed + 1], (nodes, 1, 1))
    chosen[-1, -1] = np.eye(rotated.shape[1])[-1]
    factors = np.linalg.cholesky(chosen @ grams @ chosen.swapaxes(1, 2))
    whitener = np.linalg.solve(factors, chosen)
    from_extremes = whitener @ rotated[basis.extremes].T * coefficients[:, None, len(basis.functions) :]
    y = response.y[:, 0] - response.y[:, 0].mean()
    length = np.linalg.norm(y - response.x @ np.linalg.lstsq(response.x, y)[0])
    return _Reduction(
        rows,
        coefficients.astype(np.float32),
        whitener.astype(np.float32),
        from_extremes.reshape(nodes * (fixed + 1), -1).astype(np.float32),
        np.log(factors[:, -1, -1] * length).astype(np.float32),
        basis.error(weights, coefficients) < 3 * TOLERANCE,
    )


def _as_factor(marks: Mask) -> Floats:
    cells = np.flatnonzero(marks)
    if len(cells) > _SPARSE_BELOW * marks.size:
        return marks.astype(np.float32)
    count, n = marks.shape
    starts = np.searchsorted(cells, n * np.arange(count + 1))
    return sparse.csr_array((np.ones(len(cells), np.float32), cells % n, starts), marks.shape)  # type: ignore[no-any-return]


def _polynomial(terms: Sequence[Floats], at: Floats) -> Floats:
    value = terms[-1]
    for term in terms[-2::-1]:
        value = value * at
        value += term
    return value
