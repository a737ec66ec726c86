"""Groups hits into loci by linkage disequilibrium."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.markers import MarkerSet

MAX_HITS = 2000
"""Only this many of a scan's strongest hits are clumped."""
LOCUS_COLUMNS = ["locus", "marker", "chrom", "pos", "start", "end", "hits", "p_value", "members"]
# Keeps markers together that are just at a threshold: in perfect LD, or at the reach in Mb.
_SLACK = 1e-9
_HITS_AT_ONCE = 50


class Locus(NamedTuple):
    rows: Ints
    """Of its hits in the marker table, best first."""
    p_value: float
    beta: float
    se: float
    """These three are the lead's."""


def centred_hits(markers: MarkerSet, rows: Ints) -> Floats:
    """``markers.centred``, read a few at a time so that thousands of hits are held only once."""
    centred = np.empty((len(rows), markers.n_individuals))
    for start in range(0, len(rows), _HITS_AT_ONCE):
        some = slice(start, start + _HITS_AT_ONCE)
        centred[some] = markers.centred(rows[some])
    return centred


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
    links = in_ld(centred, r2)
    chromosome = pd.factorize(markers["chrom"])[0]
    position = markers["pos"].to_numpy(float, na_value=np.nan)
    links &= chromosome == chromosome[:, None]
    if reach is not None:
        links &= ~(np.abs(position - position[:, None]) > reach + _SLACK)
    return links


def in_ld(centred: Floats, r2: float) -> Mask:
    """The pairs with at least this r², wherever they lie."""
    # Scaling the products, and not the dosages, saves a copy of those.
    products = centred @ centred.T
    lengths = np.sqrt(products.diagonal())
    products /= lengths
    products /= lengths[:, None]
    return np.asarray(np.square(products, out=products) >= r2 - _SLACK)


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
