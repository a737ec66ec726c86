"""Products with a matrix of 0, 1 and 2, by table lookup (the "Four Russians" method).

Four entries of a row can take only 81 patterns. The 81 combinations of the four rows that they multiply are
tabulated once, and then one addition does the work of four multiplications and additions.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute import lookup_kernel
from mmr2.compute.lookup_kernel import CODES, DIGITS, STRIP, TABLES
from mmr2.compute.runner import Span, blas_threads, split

_CACHE_LINE = 64
# A long sum goes in pieces that BLAS will not split, so its rounding does not depend on the threads.
_PIECE = DIGITS * TABLES


class CodedMatrix:
    """``digits`` (uint8, 0 to 2) plus a few ``values`` at ``cells``, less the outer product ``offsets``."""

    def __init__(
        self, digits: Ints, cells: tuple[Ints, Ints], values: Floats, offsets: tuple[Floats, Floats]
    ) -> None:
        self._shape = digits.shape
        self._codes = _pack(digits)
        left, right = offsets
        self._right = np.pad(right, (0, -len(right) % _PIECE)).reshape(-1, 1, _PIECE)
        # The outer product enters as one more column, which meets one more row of each strip.
        self._extras: list[Ints | Floats] = [
            np.concatenate([cells[0], np.arange(len(left))], dtype=np.int64),
            np.concatenate([cells[1], np.full(len(left), DIGITS * len(self._codes))], dtype=np.int64),
            np.concatenate([values, -left], dtype=np.float32),
        ]

    def multiply(
        self,
        matrix: Floats,
        finish: Callable[[slice, Floats], None],
        scale: Floats | None = None,
        *,
        lower: bool = False,
    ) -> None:
        """Multiply by ``matrix``, with its rows times ``scale``, a strip of columns at a time.

        ``finish`` gets the columns and that strip of the product, which it may change but not keep. With
        ``lower``, only the rows from the strip's first column on are valid.
        """
        kernel = lookup_kernel.kernel()
        assert kernel is not None
        (rows, inner), groups = self._shape, len(self._codes)

        def run(spans: Sequence[Span]) -> None:
            sums, padded, tables = map(_aligned_strip, (rows, groups * DIGITS + 1, TABLES * CODES))
            addresses = [array.ctypes.data for array in (sums, padded, tables, self._codes, *self._extras)]
            for start, stop in spans:
                strip = padded[:inner, : stop - start]
                strip[:] = matrix[:, start:stop]
                if scale is not None:
                    strip *= scale[:, None]
                padded[-1] = (self._right @ padded[:-1].reshape(-1, _PIECE, STRIP)).sum(axis=0)
                sums.fill(0)
                kernel(*addresses, start if lower else 0, rows, groups, len(self._extras[0]))
                finish(slice(start, stop), sums[:, : stop - start])

        spans = split(0, matrix.shape[1], STRIP)
        threads = min(blas_threads(), len(spans))
        if threads == 1:
            return run(spans)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, [spans[first::threads] for first in range(threads)]))


class TwoWayMatrix:
    """``digits`` plus a few ``values`` at ``cells``, kept for many products from either side.

    It takes half a byte for each digit. A product runs on the calling thread alone.
    """

    def __init__(self, digits: Ints, cells: tuple[Ints, Ints], values: Floats) -> None:
        self._codes = _pack(digits), _pack(digits.T)
        self._cells = [
            each.astype(np.min_scalar_type(size)) for each, size in zip(cells, digits.shape, strict=True)
        ]
        self._values = values.astype(np.float32)

    def times(self, matrix: Floats, *, transposed: bool = False) -> Floats:
        kernel = lookup_kernel.kernel()
        assert kernel is not None
        codes, cells = self._codes[transposed], self._cells[:: -1 if transposed else 1]
        groups, rows = codes.shape
        extras: list[Ints | Floats] = [*(each.astype(np.int64) for each in cells), self._values]
        sums, padded, tables = map(_aligned_strip, (rows, groups * DIGITS, TABLES * CODES))
        addresses = [array.ctypes.data for array in (sums, padded, tables, codes, *extras)]
        product = np.empty((rows, matrix.shape[1]), np.float32)
        for start, stop in split(0, matrix.shape[1], STRIP):
            padded[: len(matrix), : stop - start] = matrix[:, start:stop]
            if start:
                sums.fill(0)
            kernel(*addresses, 0, rows, groups, len(self._values))
            product[:, start:stop] = sums[:, : stop - start]
        return product


def _pack(digits: Ints) -> Ints:
    """(groups, rows) codes. A group's columns lie far apart, so that each digit is one contiguous slab."""
    rows, inner = digits.shape
    groups = TABLES * math.ceil(inner / _PIECE)
    codes = np.zeros_like(digits, np.uint8, shape=(rows, groups))
    for digit in reversed(range(DIGITS)):
        slab = digits[:, digit * groups : (digit + 1) * groups]
        codes *= 3
        codes[:, : slab.shape[1]] += slab
    return np.ascontiguousarray(codes.T)


def _aligned_strip(rows: int) -> Floats:
    """Zeros that start on a cache line; a row that straddles one more line is slower to read."""
    size = 4 * rows * STRIP
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(np.float32).reshape(rows, STRIP)
