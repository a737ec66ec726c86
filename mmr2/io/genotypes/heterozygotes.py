"""Which of three codes can be the heterozygote, judged by how often each occurs at a marker."""

from collections.abc import Sequence

import numpy as np

from mmr2.io.types import Dosages

_SAMPLED_CELLS = 2**21
_FITS, _MISFITS = 1.0, 2.0
"""Mean chi-squares. Under random mating the mean is a half, and inbreeding lowers it."""


def likely_heterozygotes(stored: Dosages, codes: Sequence[int]) -> list[int]:
    """The codes, less those far too common to be heterozygotes while another code is not."""
    block = stored.read(0, max(1, _SAMPLED_CELLS // stored.shape[1]))
    counts = np.array([(block == code).sum(axis=1) for code in codes], float)
    excess = [_excess(*np.roll(counts, -k, axis=0)) for k in range(3)]
    if min(excess) > _FITS:
        return list(codes)
    return [code for code, chi_square in zip(codes, excess, strict=True) if chi_square < _MISFITS]


def _excess(mixed: np.ndarray, first: np.ndarray, second: np.ndarray) -> float:
    """The mean Hardy-Weinberg chi-square, counting only the markers with too many heterozygotes."""
    n = mixed + first + second
    expected = (2 * first + mixed) * (2 * second + mixed) / np.maximum(2 * n, 1)
    surplus = np.maximum(mixed - expected, 0) / np.maximum(expected, 1e-9)
    return float(np.mean(n * surplus**2))
