"""K from a pedigree, in the form of a kinship file."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.memory import require_memory
from mmr2.errors import InputError
from mmr2.io import KinshipTable, ReadOptions
from mmr2.io.kinship.pedigree import Pedigree, read_pedigree
from mmr2.io.options import DETECT
from mmr2.io.types import TableSource


@dataclass(frozen=True, eq=False)
class PedigreeKinship(KinshipTable):
    """``values`` is empty: most ancestors need no row, so rows are made when they are asked for."""

    pedigree: Pedigree | None = None

    def among(self, rows: Ints) -> Floats:
        from mmr2.relatedness.pedigree import numerator_relationship  # loads scipy.sparse

        assert self.pedigree is not None
        require_memory(len(rows))
        return numerator_relationship(self.pedigree.parents, self.pedigree.generations, rows)


def pedigree_kinship(
    source: TableSource, *, options: ReadOptions = DETECT, known: Collection[str] = ()
) -> PedigreeKinship:
    """The numerator relationship matrix. ``known`` are IDs from other inputs."""
    pedigree = read_pedigree(source, options=options, known=known)
    if len(pedigree.ids) < 2:
        raise InputError(f"{pedigree.source.name} names only one individual; kinship needs at least two.")
    return PedigreeKinship(pedigree.ids, np.empty((0, 0)), pedigree.source, pedigree=pedigree)
