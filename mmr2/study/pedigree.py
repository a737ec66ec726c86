"""K from a pedigree, in the form of a kinship file."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mmr2.compute.memory import require_memory
from mmr2.errors import InputError
from mmr2.io import KinshipTable, ReadOptions
from mmr2.io.kinship.pedigree import read_pedigree
from mmr2.io.options import DETECT
from mmr2.relatedness.pedigree import numerator_relationship


def pedigree_kinship(
    source: Any, *, options: ReadOptions = DETECT, among: Iterable[str] | None = None
) -> KinshipTable:
    """The numerator relationship matrix of a pedigree file or DataFrame.

    With ``among``, only those IDs get a row, though all their ancestors count. If the pedigree has none of
    them, everyone gets a row, so that the alignment can say how the IDs differ.
    """
    known = [] if among is None else list(among)
    pedigree = read_pedigree(source, options=options, known=known)
    if len(pedigree.ids) < 2:
        raise InputError(f"{pedigree.source.name} names only one individual; kinship needs at least two.")
    wanted = np.flatnonzero(pedigree.ids.isin(known))
    if len(wanted) == 0:
        wanted = np.arange(len(pedigree.ids))
    require_memory(len(wanted))
    values = numerator_relationship(pedigree.parents, pedigree.generations, wanted)
    return KinshipTable(pedigree.ids[wanted], values, pedigree.source)
