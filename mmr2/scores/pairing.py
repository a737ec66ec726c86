"""Finds the rows of the genotypes that each weight may belong to, by name or by position."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mmr2.io import Genotypes
from mmr2.io.effects.read import MarkerWeights
from mmr2.io.genotypes.positions import markers_in_base_pairs

# The share of the markers with a common name whose positions must agree, to show a common genome build.
_SAME_BUILD = 0.9


class Pairing(NamedTuple):
    pairs: pd.DataFrame
    """``weight`` and ``row``; and ``site``, the first of the ``size`` rows that one site was split into."""
    by_position: bool
    """Whether positions were the key, with no name to confirm them."""


def pair_markers(weights: MarkerWeights, genotypes: Genotypes) -> Pairing:
    table, markers = weights.table, markers_in_base_pairs(genotypes)
    stems = _without_allele(markers)
    sites = _sites(stems, markers)
    pairs = _pairs(table["marker"], markers["marker"]).assign(site=lambda pairs: pairs["row"], size=1)

    def with_rest(found: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([pairs, found[~found["weight"].isin(pairs["weight"])].join(sites, on="row")])

    site_names = stems.where(sites["size"] > 1, markers["marker"])
    rest = table[~table.index.isin(pairs["weight"])]
    for names in (rest["marker"], weights.harmonised["marker"][rest.index], _without_allele(rest)):
        pairs = with_rest(_pairs(names, site_names))
    by_position = pairs.empty
    if pairs["weight"].nunique() < len(table):
        pairs = with_rest(_by_position(weights, markers, site_names, pairs))
    return Pairing(pairs.reset_index(drop=True), by_position)


def _by_position(
    weights: MarkerWeights, markers: pd.DataFrame, site_names: pd.Series, named: pd.DataFrame
) -> pd.DataFrame:
    offered = _places(markers)
    builds = [_places(table) for table in (weights.table, weights.harmonised)]
    wanted, found = max(((each, _pairs(each, offered)) for each in builds), key=lambda build: len(build[1]))
    if named.empty:
        return found
    agree = pd.Series(wanted.array[named["weight"]] == offered.array[named["row"]]).dropna()
    if len(agree) and agree.mean() < _SAME_BUILD:
        return found[:0]
    # Two names that differ are two markers, unless one is only a place such as 1:405.
    nameless = [
        names.astype("string").str.contains(":", regex=False).fillna(True).to_numpy(bool)[rows]
        for names, rows in ((weights.table["marker"], found["weight"]), (site_names, found["row"]))
    ]
    return found[(nameless[0] | nameless[1]) & ~found["row"].isin(named.query("size == 1")["row"])]


def _without_allele(table: pd.DataFrame) -> pd.Series:
    """rs1 for the marker rs1_G whose effect allele is G; missing for the others."""
    names, alleles = table["marker"].astype("string"), table["effect_allele"].astype("string")
    stems = names[names.str.contains("_", regex=False, na=False)].str.replace("_[^_]*$", "", regex=True)
    return stems.where((stems + "_" + alleles[stems.index] == names[stems.index]).fillna(False)).reindex(
        table.index
    )


def _sites(stems: pd.Series, markers: pd.DataFrame) -> pd.DataFrame:
    """The readers split a site with more than two alleles into adjacent rows that share the other allele."""
    keys = stems + "\t" + markers["other_allele"].astype("string").fillna("")
    starts = (keys != keys.shift()).fillna(True).to_numpy(bool)
    site = np.flatnonzero(starts)[np.cumsum(starts) - 1]
    return pd.DataFrame({"site": site, "size": np.bincount(site)[site]})


def _pairs(wanted: pd.Series, offered: pd.Series) -> pd.DataFrame:
    left = wanted.astype("string").dropna().rename("key").rename_axis("weight").reset_index()
    right = offered[: len(offered) if len(left) else 0].astype("string").dropna()
    return left.merge(right.rename("key").rename_axis("row").reset_index(), on="key")[["weight", "row"]]


def _places(table: pd.DataFrame) -> pd.Series:
    chrom = table["chrom"].astype("string").str.upper().str.replace(r"^(?:CHR)?0*(.)", r"\1", regex=True)
    pos = table["pos"].astype("string")
    # R writes 1e+05, and pandas 405.0 in a column that has gaps.
    odd = pd.to_numeric(pos[pos.str.contains("[.eE]", na=False)], errors="coerce").dropna()
    whole = odd[(odd % 1 == 0) & (odd.abs() < 2**53)].astype("int64").astype("string")
    pos = whole.reindex(pos.index).fillna(pos)
    # PLINK's 0 is an unknown place.
    return chrom.str.replace(r"\.0$", "", regex=True) + ":" + pos.mask((pos == "0").fillna(False))
