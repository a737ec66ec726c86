"""Finds each weighted marker among the genotypes, and which way round its alleles are."""

import numpy as np
import pandas as pd

from mmr2.arrays import Mask
from mmr2.io.effects.fields import DOSAGE_WEIGHTS
from mmr2.io.effects.read import MarkerWeights

USED = ("matched", "swapped", "strand_flipped", "alleles_unknown", "taken_as_swapped")
LEFT_OUT = (
    *("no_weight", "not_in_genotypes", "allele_mismatch", "ambiguous_strand", "duplicate"),
    "not_one_marker",
)
AMBIGUOUS_CHOICES = ("auto", "keep", "drop")
_COMPLEMENT = {"A": "T", "T": "A", "C": "G", "G": "C"}


def match_markers(
    weights: MarkerWeights, markers: pd.DataFrame, pairs: pd.DataFrame, ambiguous: str
) -> pd.DataFrame:
    """The weights with ``status``, ``sign``, and the ``size`` rows of ``markers`` from ``row`` on.

    ``sign`` is 1 where those rows together count the effect allele, −1 where they count all the other
    alleles, and 0 for a marker that is left out.
    """
    table = weights.table
    scorable = table["beta"].notna() & weights.single_marker
    pairs = _whole_sites(_orient(pairs[scorable.to_numpy()[pairs["weight"]]], table, markers, ambiguous))
    usable = pairs["sign"] != 0
    effects = pairs[usable].assign(action=lambda pairs: _gene_actions(table)[pairs["weight"]])
    repeated = effects.duplicated("weight", keep=False)
    repeated |= effects.duplicated(["row", "size", "action"], keep=False)
    pairs.loc[repeated.index[repeated], ["status", "sign"]] = "duplicate", 0
    # Of several variants with one name, the one whose alleles fit speaks for the weight.
    best = pd.concat([pairs[usable], pairs[~usable]]).drop_duplicates("weight").set_index("weight")
    best = best.reindex(table.index)
    status = best["status"].fillna("not_in_genotypes").where(table["beta"].notna(), "no_weight")
    found = best[["row", "size", "sign"]].fillna(0).astype(int)
    return table.assign(status=status.where(weights.single_marker, "not_one_marker")).join(found)


def _gene_actions(table: pd.DataFrame) -> np.ndarray:
    """A number for each shape of effect: a marker may have both a dominant and a recessive weight."""
    none, one, two = table.reindex(columns=list(DOSAGE_WEIGHTS)).to_numpy(float).T
    return np.select([one == none, one == two, np.isfinite(one)], [1, 2, 3], 0)


def _whole_sites(pairs: pd.DataFrame) -> pd.DataFrame:
    """Copies of the reference allele of a split site are what all its rows leave, not what one leaves."""
    reference = pairs[(pairs["sign"] < 0) & (pairs["size"] > 1)]
    # Several weights for one reference allele each contrast it with their own alternative.
    whole = reference.index[reference.groupby("site")["weight"].transform("nunique") == 1]
    inside = pairs.index.isin(whole)
    pairs = pairs.assign(row=pairs["row"].mask(inside, pairs["site"]), size=pairs["size"].where(inside, 1))
    return pairs.drop(whole[pairs.loc[whole].duplicated(["weight", "site"])])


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
    # At a split site, one alternative allele may have been tested against another.
    split = pairs["size"] > 1
    among = (other == counted)[split].groupby([pairs["weight"][split], pairs["site"][split]]).transform("any")
    other = other.mask(among.reindex(pairs.index, fill_value=False) & (effect == counted), "")
    # PLINK's .raw names the counted allele only.
    half_named = (uncounted == "") & ~counted.isin(["", "0"])
    uncounted = uncounted.mask(half_named & (other == counted), effect)
    uncounted = uncounted.mask(half_named & (effect == counted), other)
    opposite, opposite_other = (allele.map(_COMPLEMENT).fillna("?") for allele in (effect, other))

    def fits(first: pd.Series, second: pd.Series, target: pd.Series, rest: pd.Series) -> Mask:
        return np.asarray((first == target) & ((second == rest) | (second == "") | (rest == "")), bool)

    # A change of strand is believed only when both alleles show it.
    flips = [
        np.asarray((opposite == one) & (opposite_other == two), bool)
        for one, two in ((counted, uncounted), (uncounted, counted))
    ]
    palindromic = np.asarray(counted.map(_COMPLEMENT).fillna("?") == uncounted, bool)
    may_flip = (uncounted == "") & (other != "") & ((opposite == counted) | (opposite_other == counted))
    strands_differ = bool(((flips[0] | flips[1] | may_flip) & ~palindromic).any())
    drop = ambiguous == "drop" or (ambiguous == "auto" and strands_differ)
    same, swapped = fits(effect, other, counted, uncounted), fits(effect, other, uncounted, counted)
    one_each = np.asarray(half_named & (other == "") & ~split, bool)
    cases = [
        (np.asarray((effect == "") | ((counted == "") & (uncounted == "")), bool), "alleles_unknown", 1),
        (
            ((same | swapped) & palindromic | one_each & np.asarray(opposite == counted, bool)) & drop,
            "ambiguous_strand",
            0,
        ),
        (same, "matched", 1),
        (swapped, "swapped", -1),
        (flips[0], "strand_flipped", 1),
        (flips[1], "strand_flipped", -1),
        (
            one_each & np.asarray(effect.isin(_COMPLEMENT) & counted.isin(_COMPLEMENT), bool),
            "taken_as_swapped",
            -1,
        ),
    ]
    found, statuses, signs = zip(*cases, strict=True)
    return pairs.assign(status=np.select(found, statuses, "allele_mismatch"), sign=np.select(found, signs, 0))
