"""Groups hits into loci by linkage disequilibrium."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask

MAX_HITS = 2000
"""Only this many of a scan's strongest hits are clumped."""
LOCUS_COLUMNS = ["locus", "marker", "chrom", "pos", "start", "end", "hits", "p_value", "members"]
# Keeps markers together that are just at a threshold: in perfect LD, or at the reach in Mb.
_SLACK = 1e-9


class Locus(NamedTuple):
    rows: Ints
    """Of its hits in the marker table, best first."""
    p_value: float
    beta: float
    se: float
    """These three are the lead's."""


def clump(hits: pd.DataFrame, centred: Floats, *, r2: float, reach: float | None) -> pd.DataFrame:
    return loci_table(hits, ld_groups(hits, centred, r2=r2, reach=reach))


def ld_groups(hits: pd.DataFrame, centred: Floats, *, r2: float, reach: float | None) -> list[Ints]:
    """The places among ``hits`` of each locus's members, with its lead first.

    The strongest hit not yet taken leads a locus, and takes the others that are ``linked`` to it.

    Parameters
    ----------
    hits : DataFrame
        Rows of a scan's table, best first.
    centred : (hits, individuals) array
        Their dosages less the mean.
    """
    links = linked(hits, centred, r2=r2, reach=reach)
    free = np.ones(len(links), bool)
    groups: list[Ints] = []
    for lead in range(len(links)):
        if free[lead]:
            groups.append(np.flatnonzero(free & links[lead]))
            free[groups[-1]] = False
    return groups


def linked(markers: pd.DataFrame, centred: Floats, *, r2: float, reach: float | None) -> Mask:
    """The pairs on one chromosome, and within ``reach`` in the unit of ``pos``, with at least this r².

    A missing place is no bar.
    """
    unit = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    links: Mask = (unit @ unit.T) ** 2 >= r2 - _SLACK
    chromosome = pd.factorize(markers["chrom"])[0]
    position = markers["pos"].to_numpy(float, na_value=np.nan)
    links &= chromosome == chromosome[:, None]
    if reach is not None:
        links &= ~(np.abs(position - position[:, None]) > reach + _SLACK)
    return links


def loci_table(hits: pd.DataFrame, groups: Sequence[Ints]) -> pd.DataFrame:
    """One row for each of the ``ld_groups``, indexed by the place of its lead among ``hits``."""
    position = hits["pos"].to_numpy(float, na_value=np.nan)
    dtype = "Float64" if hits["pos"].dtype.kind == "f" else "Int64"
    names = hits["marker"].to_numpy(object)
    leads = [int(group[0]) for group in groups]
    return (
        hits.iloc[leads]
        .set_axis(leads)
        .assign(
            locus=np.arange(len(groups)) + 1,
            start=pd.array([np.fmin.reduce(position[group]) for group in groups], dtype),
            end=pd.array([np.fmax.reduce(position[group]) for group in groups], dtype),
            hits=[len(group) for group in groups],
            members=[",".join(dict.fromkeys(names[group])) for group in groups],
        )[LOCUS_COLUMNS]
    )
