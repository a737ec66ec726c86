"""Calls as allele indices (0 for the reference), as VCF and scikit-allel have them, to dosages."""

from functools import reduce

import numpy as np

from mmr2.arrays import Ints
from mmr2.io.genotypes.dosages import MISSING


def split_by_allele(alternates: Ints) -> tuple[Ints, Ints]:
    """The row and the allele index of each biallelic marker, given each row's count of alternate alleles."""
    sizes = np.maximum(alternates, 1)
    rows = np.repeat(np.arange(len(sizes)), sizes)
    return rows, np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows] + 1


def count_alleles(planes: Ints, rows: Ints, alleles: Ints) -> Ints:
    """Copies of each marker's allele as int8 (markers, samples), from (ploidy, rows, samples) indices."""
    if len(rows) > planes.shape[1]:
        planes = planes[:, rows]
    wanted = alleles.astype(planes.dtype)[:, None]
    return np.asarray(reduce(np.add, ((plane == wanted).view(np.int8) for plane in planes)))


def dosages_of_calls(planes: Ints, rows: Ints, alleles: Ints) -> Ints:
    """As `count_alleles`, with MISSING where any allele of a call is negative."""
    counts = count_alleles(planes, rows, alleles)
    np.putmask(counts, (planes.min(axis=0) < 0)[rows], MISSING)
    return counts
