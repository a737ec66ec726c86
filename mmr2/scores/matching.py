"""Finds each weighted marker among the genotypes, and which way round its alleles are."""

import numpy as np
import pandas as pd

from mmr2.arrays import Mask

USED = ("matched", "swapped", "strand_flipped", "alleles_unknown")
LEFT_OUT = ("no_weight", "not_in_genotypes", "allele_mismatch", "ambiguous_strand", "duplicate")
AMBIGUOUS_CHOICES = ("auto", "keep", "drop")
_COMPLEMENT = {"A": "T", "T": "A", "C": "G", "G": "C"}


def match_markers(weights: pd.DataFrame, markers: pd.DataFrame, ambiguous: str) -> tuple[pd.DataFrame, bool]:
    """The weights with ``status``, ``row`` in ``markers`` and ``sign``; and whether positions were the key.

    ``sign`` is 1 where the genotypes count the effect allele, −1 where they count the other, and 0 for a
    marker that is left out.
    """
    pairs = _pairs(weights["marker"], markers["marker"])
    by_position = pairs.empty
    if by_position:
        pairs = _pairs(_places(weights), _places(markers))
    pairs = pairs[weights["beta"].notna().to_numpy()[pairs["weight"]]]
    pairs = _orient(pairs, weights, markers, ambiguous)
    usable = pairs["sign"] != 0
    repeated = pairs[usable].duplicated("weight", keep=False) | pairs[usable].duplicated("row", keep=False)
    pairs.loc[repeated.index[repeated], ["status", "sign"]] = "duplicate", 0
    # Of several variants with one name, the one whose alleles fit speaks for the weight.
    best = pd.concat([pairs[usable], pairs[~usable]]).drop_duplicates("weight").set_index("weight")
    best = best.reindex(weights.index)
    status = best["status"].fillna("not_in_genotypes").where(weights["beta"].notna(), "no_weight")
    row, sign = best["row"].fillna(-1).astype(int), best["sign"].fillna(0).astype(int)
    return weights.assign(status=status, row=row, sign=sign), by_position


def _pairs(wanted: pd.Series, offered: pd.Series) -> pd.DataFrame:
    left, right = (
        keys.astype("string").dropna().rename("key").rename_axis(index).reset_index()
        for keys, index in ((wanted, "weight"), (offered, "row"))
    )
    return left.merge(right, on="key")[["weight", "row"]]


def _places(table: pd.DataFrame) -> pd.Series:
    chrom = table["chrom"].astype("string").str.upper().str.replace(r"^(CHR)?0*(.)", r"\2", regex=True)
    return chrom + ":" + table["pos"].astype("string")


def _alleles(table: pd.DataFrame, rows: pd.Series) -> list[pd.Series]:
    """Effect and other allele in capitals, with "" for unknown."""
    return [
        table[name].astype("string").iloc[rows].str.upper().fillna("").set_axis(rows.index)
        for name in ("effect_allele", "other_allele")
    ]


def _orient(
    pairs: pd.DataFrame, weights: pd.DataFrame, markers: pd.DataFrame, ambiguous: str
) -> pd.DataFrame:
    effect, other = _alleles(weights, pairs["weight"])
    counted, uncounted = _alleles(markers, pairs["row"])
    opposite, opposite_other = (allele.map(_COMPLEMENT).fillna("?") for allele in (effect, other))

    def fits(first: pd.Series, second: pd.Series, target: pd.Series, rest: pd.Series) -> Mask:
        return np.asarray((first == target) & ((second == rest) | (second == "") | (rest == "")), bool)

    # A change of strand is believed only when both alleles show it.
    flips = [
        np.asarray((opposite == one) & (opposite_other == two), bool)
        for one, two in ((counted, uncounted), (uncounted, counted))
    ]
    palindromic = np.asarray(counted.map(_COMPLEMENT).fillna("?") == uncounted, bool)
    strands_differ = bool(((flips[0] | flips[1]) & ~palindromic).any())
    drop = ambiguous == "drop" or (ambiguous == "auto" and strands_differ)
    same, swapped = fits(effect, other, counted, uncounted), fits(effect, other, uncounted, counted)
    cases = [
        (np.asarray((effect == "") | ((counted == "") & (uncounted == "")), bool), "alleles_unknown", 1),
        ((same | swapped) & palindromic & drop, "ambiguous_strand", 0),
        (same, "matched", 1),
        (swapped, "swapped", -1),
        (flips[0], "strand_flipped", 1),
        (flips[1], "strand_flipped", -1),
    ]
    found, statuses, signs = zip(*cases, strict=True)
    return pairs.assign(status=np.select(found, statuses, "allele_mismatch"), sign=np.select(found, signs, 0))
