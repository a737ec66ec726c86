"""Plain VCF calls, such as 0/1 or ./., read at fixed places after each tab."""

from collections.abc import Sequence

import numpy as np

from mmr2.arrays import Ints, Mask

UNKNOWN, ABSENT = -1, -2
"""An allele written as a dot, and one beyond the end of a short call."""
_NOT_PLAIN = -3
# Both tables are indexed by an allele's character and the next one, as one little-endian number.
_ALLELES = np.full((256, 256), _NOT_PLAIN, np.int8)
_ALLELES[np.ix_(list(b"/|:\t\n"), list(b".0123456789"))] = np.arange(UNKNOWN, 10)
_CONTINUES = np.repeat(np.isin(np.arange(256), list(b"/|")), 256)


def plain_calls(lines: Sequence[bytes], samples: int, ploidy: int) -> tuple[Ints, Mask]:
    """Allele indices as int8 (ploidy, records, samples), and the records for which they hold.

    In those, every sample starts with one to ``ploidy`` alleles of one character each. All lines must have
    the same number of fields.
    """
    text = b"\n".join([*lines, bytes(2 * ploidy)])
    tabs = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\t")).reshape(len(lines), -1)[:, -samples:]
    pairs: Ints = np.ndarray(len(text) - 1, "<u2", text, strides=1)
    planes, unfinished = np.full((ploidy, *tabs.shape), ABSENT, np.int8), np.ones(tabs.shape, bool)
    for index, plane in enumerate(planes):
        pair = pairs[1 + 2 * index :][tabs].astype(np.intp)
        np.putmask(plane, unfinished, _ALLELES.take(pair))
        unfinished &= _CONTINUES.take(pair)
    return planes, (planes.min(axis=(0, 2)) > _NOT_PLAIN) & ~unfinished.any(axis=1)
