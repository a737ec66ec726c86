"""Groups hits into loci by linkage disequilibrium."""

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask

MAX_HITS = 2000
"""Only this many of a scan's strongest hits are clumped."""
LOCUS_COLUMNS = ["locus", "marker", "chrom", "pos", "start", "end", "hits", "p_value", "members"]
# Keeps markers together that are just at a threshold: in perfect LD, or at the reach in Mb.
_SLACK = 1e-9


def clump(hits: pd.DataFrame, centred: Floats, *, r2: float, reach: float | None) -> pd.DataFrame:
    """One row for each locus, indexed by the place of its lead among ``hits``.

    The strongest hit not yet taken leads a locus, and takes the others on its chromosome, and within
    ``reach`` in the unit of ``pos``, whose squared correlation with it is at least ``r2``. A missing place is
    no bar to joining.

    Parameters
    ----------
    hits : DataFrame
        Rows of a scan's table, best first.
    centred : (hits, individuals) array
        Their dosages less the mean.
    """
    unit = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    linked = (unit @ unit.T) ** 2 >= r2 - _SLACK
    chromosome = pd.factorize(hits["chrom"])[0]
    position = hits["pos"].to_numpy(float, na_value=np.nan)
    linked &= chromosome == chromosome[:, None]
    if reach is not None:
        linked &= ~(np.abs(position - position[:, None]) > reach + _SLACK)
    groups = _greedy_groups(linked)
    dtype = "Float64" if hits["pos"].dtype.kind == "f" else "Int64"
    names, leads = hits["marker"].to_numpy(object), [int(group[0]) for group in groups]
    loci = hits.iloc[leads].set_axis(leads)
    return loci.assign(
        locus=np.arange(len(leads)) + 1,
        start=pd.array([np.fmin.reduce(position[group]) for group in groups], dtype),
        end=pd.array([np.fmax.reduce(position[group]) for group in groups], dtype),
        hits=[len(group) for group in groups],
        members=[",".join(names[group]) for group in groups],
    )[LOCUS_COLUMNS]


def _greedy_groups(linked: Mask) -> list[Ints]:
    free = np.ones(len(linked), bool)
    groups: list[Ints] = []
    for lead in range(len(linked)):
        if free[lead]:
            groups.append(np.flatnonzero(free & linked[lead]))
            free[groups[-1]] = False
    return groups
