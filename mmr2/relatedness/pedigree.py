"""The numerator relationship matrix A of a pedigree.

A = TDT', where T⁻¹ = I − ½(parents) is sparse and D holds the variances of Mendelian sampling (Henderson
1976). Columns of A then cost two sparse solves (Colleau 2002), so ancestors need no rows of their own.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mmr2.arrays import Floats, Ints
from mmr2.compute.runner import split

_BLOCK_CELLS = 1 << 22


def numerator_relationship(parents: Ints, generations: Ints, wanted: Ints) -> Floats:
    """A among the ``wanted`` rows: twice the coancestry, with 1 + F on the diagonal.

    Parameters
    ----------
    parents : (individuals, 2) array
        The rows of each individual's parents, −1 where unknown.
    generations : (individuals,) array
        Any numbering in which offspring come after both parents.
    """
    order = np.argsort(generations, kind="stable")
    place = np.append(np.argsort(order), -1)
    parents, wanted = place[parents[order]], place[wanted]
    descent = _descent(parents)
    variances = _sampling_variances(descent, parents, generations[order])
    relationship = np.empty((len(wanted), len(wanted)))
    for start, columns in _columns(descent, variances, wanted):
        relationship[start : start + columns.shape[1]] = columns[wanted].T
    return relationship


def _descent(parents: Ints) -> Any:
    """T⁻¹, ready to solve with. It is triangular, so factorising adds no entries."""
    count = len(parents)
    offspring, side = np.nonzero(parents >= 0)
    halves = sparse.csc_array(
        (np.full(len(side), 0.5), (offspring, parents[offspring, side])), (count, count)
    )
    return splu(sparse.eye_array(count, format="csc") - halves, permc_spec="NATURAL", diag_pivot_thresh=0)


def _columns(descent: Any, variances: Floats, rows: Ints) -> Iterator[tuple[int, Floats]]:
    """Blocks of A[:, rows], each with its offset in ``rows``."""
    for start, stop in split(0, len(rows), max(1, _BLOCK_CELLS // len(variances))):
        units = np.zeros((len(variances), stop - start), order="F")
        units[rows[start:stop], np.arange(stop - start)] = 1
        yield start, descent.solve(variances[:, None] * descent.solve(units, "T"))


def _sampling_variances(descent: Any, parents: Ints, generations: Ints) -> Floats:
    """D, a generation at a time: it needs the parents' inbreeding, which needs the D of their ancestors."""
    # 1 + F, with a last entry of 0 that an unknown parent points to.
    diagonal, variances = np.append(np.ones(len(parents)), 0), np.zeros(len(parents))
    for generation in np.unique(generations):
        members = np.flatnonzero(generations == generation)
        variances[members] = 1 - diagonal[parents[members]].sum(axis=1) / 4
        crosses = members[(parents[members] >= 0).all(axis=1)]
        diagonal[crosses] += _between(descent, variances, parents[crosses]) / 2
    return variances


def _between(descent: Any, variances: Floats, pairs: Ints) -> Floats:
    """A for each pair, from the columns of whichever side has fewer individuals: usually the sires."""
    sires, dams = sorted(pairs.T, key=lambda side: len(np.unique(side)))
    distinct, column = np.unique(sires, return_inverse=True)
    values = np.empty(len(pairs))
    for start, columns in _columns(descent, variances, distinct):
        here = (column >= start) & (column < start + columns.shape[1])
        values[here] = columns[dams[here], column[here] - start]
    return values
