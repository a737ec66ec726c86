"""Calls written as letters (A, R, AG, A/G, AAGG) to dosages."""

import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io.genotypes.dosages import MISSING
from mmr2.io.options import MAX_PLOIDY, ReadOptions
from mmr2.io.text.cells import missing_codes, quoted
from mmr2.notes import warning
from mmr2.wording import counted

ALLELES = "ACGT+-BIDZ"
_HETEROZYGOTES = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC", "0": "+-", "H": "AB"}
_CALL = re.compile(r"[ACGT+\-BIDZNX.?0]+")
_BITS = 1 << np.arange(len(ALLELES), dtype=np.uint16)
_LETTERS = np.array([*ALLELES, None], dtype=object)
_NONE = len(ALLELES)
_GAP = ALLELES.index("-")
_INSERTION = ALLELES.index("+")


class Decoded(NamedTuple):
    """Biallelic markers. ``rows`` says which input row each came from."""

    dosages: NDArray[np.int8]
    rows: Ints
    effect: list[str | None]
    other: list[str | None]


@lru_cache(maxsize=4096)
def alleles_of(call: str) -> str | None:
    """A call's alleles, one letter each: "" if any is unknown, and None if it is not a call."""
    text = call.upper()
    if text in _HETEROZYGOTES:
        return _HETEROZYGOTES[text]
    if re.search(r"[A-Z]\.", text):
        return None
    if not (text := re.sub("[/|:]", "", text)):
        return ""
    if len(text) > MAX_PLOIDY or not _CALL.fullmatch(text):
        return None
    return "" if re.search("[NX.?0]", text) else text


class LetterDecoder:
    """Decodes blocks of calls, and holds the file to one ploidy."""

    def __init__(self, options: ReadOptions) -> None:
        self.ploidy = options.ploidy
        self._missing = missing_codes(options, numeric=False)
        self._trust_calls = options.alleles_from == "calls"
        self._orders: Counter[_Order] = Counter()

    def decode(
        self,
        codes: Ints,
        calls: list[str],
        declared: list[str] | None,
        error: Callable[[int, int, str], InputError],
    ) -> Decoded:
        """Decode a (markers, samples) array of indices into ``calls``.

        ``declared`` holds each marker's alleles, such as "A/G", of which the second is counted. Without them
        the later letter of the alphabet is. ``error`` words a problem at a row and column.
        """
        counts = self._allele_counts(codes, calls, error)
        masks = ((counts > 0) @ _BITS).astype(np.uint16)
        seen = np.bitwise_or.reduce(masks.take(codes), axis=1)
        orders, kinds = self._orders_of(seen, declared)
        rows = np.repeat(np.arange(len(seen)), np.array([len(order.alleles) - 1 for order in orders])[kinds])
        alleles = np.array([(*order.alleles, *[_NONE] * _NONE)[: _NONE + 1] for order in orders])
        effect = alleles[kinds[rows], 1 + np.arange(len(rows)) - np.searchsorted(rows, rows)]
        other, gapless = alleles[kinds[rows], 0], np.array([order.gap_is_missing for order in orders])[kinds]
        # One lookup table for each effect allele, and each again with "-" as missing.
        table = np.tile(np.vstack([counts.T, np.zeros(len(calls), np.int8)]), (2, 1))
        table[:, masks == 0] = MISSING
        table[_NONE + 1 :, counts[:, _GAP] > 0] = MISSING
        offsets = (effect + gapless[rows] * (_NONE + 1)) * len(calls)
        dosages = table.take((codes if len(rows) == len(codes) else codes[rows]) + offsets[:, None])
        return Decoded(dosages, rows, _LETTERS[effect].tolist(), _LETTERS[other].tolist())

    def _orders_of(self, seen: Ints, declared: list[str] | None) -> tuple[list["_Order"], Ints]:
        """The few distinct orders of alleles in a block, and which of them each marker has."""
        distinct: dict[tuple[int, str], int] = {}
        pairs = zip(seen.tolist(), declared or [""] * len(seen), strict=True)
        kinds = np.array([distinct.setdefault(pair, len(distinct)) for pair in pairs])
        orders = [_allele_order(bits, stated, self._trust_calls) for bits, stated in distinct]
        for order, count in zip(orders, np.bincount(kinds).tolist(), strict=True):
            self._orders[order] += count
        return orders, kinds

    def _allele_counts(
        self, codes: Ints, calls: list[str], error: Callable[[int, int, str], InputError]
    ) -> NDArray[np.int8]:
        parsed = ["" if call in self._missing else alleles_of(call) for call in calls]
        if self.ploidy is None and (sizes := [len(p) for p in parsed if p and p.strip("-")]):
            self.ploidy = max(2, max(set(sizes), key=sizes.count))
        ploidy = self.ploidy or 2
        counts = np.zeros((len(calls), len(ALLELES)), np.int8)
        for k, alleles in enumerate(parsed):
            if alleles and (len(alleles) == 1 or not alleles.strip("-") or ploidy == 1 == len(set(alleles))):
                alleles = alleles[0] * ploidy
            if alleles is None or len(alleles) not in (0, ploidy):
                row, column = np.argwhere(codes == k)[0]
                raise error(int(row), int(column), _not_a_call(calls[k], alleles, ploidy))
            counts[k] = [alleles.count(allele) for allele in ALLELES]
        return counts

    def notes(self) -> list[str]:
        """What the user should know of the markers decoded."""
        orders = self._orders.items()
        split = sum(count for order, count in orders if len(order.alleles) > 2)
        gaps = sum(count for order, count in orders if order.gap_is_missing)
        undeclared = sum(count for order, count in orders if order.undeclared)
        lost = sum(count for order, count in orders if order.lost)
        notes = []
        if split:
            notes.append(f"{counted(split, 'marker')} with over two alleles were split by allele.")
        if gaps:
            notes.append(f"'-' was read as missing at {counted(gaps, 'marker')} with no stated indel.")
        unstated = (
            f"the calls of {counted(undeclared, 'marker')} have an allele that the file does not state."
        )
        if lost:
            effect = (
                f"The second stated allele is counted, and at {lost:,} of them it never occurs, so they are"
            )
            notes.append(
                warning(f"{unstated} {effect} left out as monomorphic;", "--alleles-from calls keeps them.")
            )
        elif undeclared:
            notes.append(unstated)
        return notes


def _not_a_call(call: str, alleles: str | None, ploidy: int) -> str:
    if alleles is None:
        return f"{quoted(call)} is not a genotype call. Correct it, or name it in --na-values."
    return f"the call {quoted(call)} has {len(alleles)} alleles, but the ploidy is {ploidy}. Check --ploidy."


class _Order(NamedTuple):
    alleles: tuple[int, ...]
    gap_is_missing: bool
    undeclared: bool
    lost: bool


def _stated_alleles(declared: str) -> list[int]:
    words = re.split("[/|,]", declared.upper().strip("[]"))
    letters = words[0] if len(words) == 1 and words[0] != "NA" else words
    return list(dict.fromkeys(ALLELES.index(w) for w in letters if len(w) == 1 and w in ALLELES))


@lru_cache(maxsize=4096)
def _allele_order(seen_bits: int, declared: str, trust_calls: bool) -> _Order:
    """A marker's alleles, the uncounted one first, from those seen and those that the file states."""
    seen, stated = [k for k in range(len(ALLELES)) if seen_bits >> k & 1], _stated_alleles(declared)
    gap_is_missing = _GAP in seen and _GAP not in stated and _INSERTION not in seen + stated
    if gap_is_missing:
        seen.remove(_GAP)
    extra, confirmed = [k for k in seen if k not in stated], [k for k in stated if k in seen]
    if len(stated) > 2 and len(confirmed) > 1:
        alleles = confirmed + extra * trust_calls
    elif len(stated) > 1 and not extra:
        alleles = [stated[0], next((k for k in stated[1:] if k in seen), stated[1])]
    elif len(stated) == 2 and confirmed == stated[1:] and (len(extra) == 1 or not trust_calls):
        alleles = [extra[0], stated[1]]
    elif len(stated) == 2 and confirmed and not trust_calls:
        alleles = stated
    else:
        alleles = confirmed + extra
    padded = (*alleles, _NONE, _NONE)[: max(2, len(alleles))]
    lost = len(seen) > 1 and padded[1] not in seen
    return _Order(padded, gap_is_missing, bool(extra) and len(stated) > 1, lost)
