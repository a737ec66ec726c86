"""Calls written as letters (A, R, H, AG, A/G, AAGG) to dosages."""

import re
import shlex
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io.genotypes.calls.alphabet import ALLELES, HETEROZYGOTE, Alphabet
from mmr2.io.genotypes.dosages import MISSING
from mmr2.io.options import ReadOptions
from mmr2.io.text.cells import quoted
from mmr2.notes import Note, warning
from mmr2.wording import counted, listed

_GAP = ALLELES.index("-")
_INSERTION = ALLELES.index("+")


class Decoded(NamedTuple):
    """Biallelic markers. ``rows`` says which input row each came from."""

    dosages: NDArray[np.int8]
    rows: Ints
    effect: list[str | None]
    other: list[str | None]


class LetterDecoder:
    """Decodes blocks of a file's calls. ``error`` words a problem with one of its distinct calls."""

    def __init__(self, alphabet: Alphabet, options: ReadOptions, error: Callable[[str, str], InputError]):
        self._alphabet, self._letters = alphabet, alphabet.letters
        self._trust_calls = options.alleles_from == "calls"
        self._orders: Counter[_Order] = Counter()
        self._overruled = False
        sizes = [len(alleles) for alleles in alphabet.alleles.values() if alleles and alleles.strip("-")]
        self.ploidy = options.ploidy or max(2, max(set(sizes), key=sizes.count, default=2))
        counts = np.array([self._copies(call, error) for call in alphabet.alleles], np.int8)
        bits = 1 << np.arange(len(self._letters))
        self._masks = ((counts > 0) @ bits).astype(np.min_scalar_type(bits[-1]))
        self._either = np.array([alleles == HETEROZYGOTE for alleles in alphabet.alleles.values()])
        self._table = self._lookup_tables(counts)

    def _copies(self, call: str, error: Callable[[str, str], InputError]) -> list[int]:
        alleles, ploidy = self._alphabet.alleles[call], self.ploidy
        if alleles is None:
            raise error(call, _not_a_call(call, self._alphabet))
        uniform = len(set(alleles)) == 1 and alleles != HETEROZYGOTE
        if uniform and (len(alleles) == 1 or alleles[0] == "-" or ploidy == 1):
            alleles = alleles[0] * ploidy
        if len(alleles) not in (0, ploidy):
            problem = f"the call {quoted(call)} has {len(alleles)} alleles, but the ploidy is {ploidy}."
            raise error(call, f"{problem} Check --ploidy.")
        return [alleles.count(letter) for letter in self._letters]

    def _lookup_tables(self, counts: NDArray[np.int8]) -> NDArray[np.int8]:
        """Dosages by whether the marker is split, whether "-" is missing, the effect allele and the call."""
        table = np.tile(np.vstack([counts.T, np.zeros(len(counts), np.int8)]), (2, 2, 1, 1))
        table[..., self._masks == 0] = MISSING
        table[0][..., self._either] = 1
        table[:, 1][..., counts[:, _GAP] > 0] = MISSING
        return table

    def decode(self, codes: Ints, declared: list[str] | None) -> Decoded:
        """Decode a (markers, samples) array of indices into the alphabet.

        ``declared`` holds each marker's alleles, such as "A/G", of which the second is counted. Without them
        the later letter of the alphabet is.
        """
        none, letters = len(self._letters), np.array([*self._letters, None], dtype=object)
        seen = np.bitwise_or.reduce(self._masks.take(codes), axis=1)
        orders, kinds = self._orders_of(seen, declared)
        made = np.array([len(order.alleles) - 1 for order in orders])[kinds]
        rows = np.repeat(np.arange(len(seen)), made)
        alleles = np.array([(*order.alleles, *[none] * none)[: none + 1] for order in orders])
        effect = alleles[kinds[rows], 1 + np.arange(len(rows)) - np.searchsorted(rows, rows)]
        other, gapless = alleles[kinds[rows], 0], np.array([order.gap_is_missing for order in orders])[kinds]
        offsets = (effect + (2 * (made > 1) + gapless)[rows] * (none + 1)) * len(self._masks)
        dosages = self._table.take((codes if len(rows) == len(codes) else codes[rows]) + offsets[:, None])
        return Decoded(dosages, rows, letters[effect].tolist(), letters[other].tolist())

    def _orders_of(self, seen: Ints, declared: list[str] | None) -> tuple[list["_Order"], Ints]:
        """The few distinct orders of alleles in a block, and which of them each marker has."""
        distinct: dict[tuple[int, str], int] = {}
        pairs = zip(seen.tolist(), declared or [""] * len(seen), strict=True)
        kinds = np.array([distinct.setdefault(pair, len(distinct)) for pair in pairs])
        orders = [
            _allele_order(bits, self._stated(text), self._letters, self._trust_calls)
            for bits, text in distinct
        ]
        for order, count in zip(orders, np.bincount(kinds).tolist(), strict=True):
            self._orders[order] += count
        return orders, kinds

    def _stated(self, declared: str) -> str:
        stated, parents = stated_alleles(declared, self._letters), self._alphabet.parents
        if not parents or {*stated} == {*parents}:
            return stated
        self._overruled |= bool(stated)
        return parents

    def notes(self, *, renamed: bool = False) -> list[str]:
        """What the user should know of the markers decoded. ``renamed`` alleles took the stated names."""
        orders = self._orders.items()
        notes: list[str] = [*self._alphabet.notes]
        if split := sum(count for order, count in orders if len(order.alleles) > 2):
            unclear = " H is missing at those." if self._either.any() else ""
            notes.append(f"{counted(split, 'marker')} with over two alleles were split by allele.{unclear}")
        if gaps := sum(count for order, count in orders if order.gap_is_missing):
            notes.append(f"'-' was read as missing at {counted(gaps, 'marker')} with no stated indel.")
        if self._either.any():
            notes.append("H was read as the heterozygote of its marker's two alleles.")
        if self._overruled and not renamed:
            first, second = list(self._alphabet.parents)
            notes.append(
                Note(
                    f"the calls are written in {first} and {second}, not in the stated alleles, so "
                    f"{second} is counted.",
                    f"If {second} is always the second stated allele, --alleles-from column names it so.",
                )
            )
        return notes + self._on_undeclared()

    def _on_undeclared(self) -> list[str]:
        undeclared = sum(count for order, count in self._orders.items() if order.undeclared)
        text = f"the calls of {counted(undeclared, 'marker')} have an allele that the file does not state."
        if lost := sum(count for order, count in self._orders.items() if order.lost):
            text += f" The second stated allele is counted, and at {lost:,} of them it never occurs, so they"
            return [warning(f"{text} are left out as monomorphic;", "--alleles-from calls keeps them.")]
        return [text] if undeclared else []


def missing_advice(call: str) -> str:
    """What to do about a cell that cannot be a genotype."""
    return f"Correct it or, if it means missing, give --na-values {shlex.quote('geno=' + call)}."


def _not_a_call(call: str, alphabet: Alphabet) -> str:
    """A missing code is suggested only where the other calls leave no genotype for this one to be."""
    others = {text: alleles for text, alleles in alphabet.alleles.items() if alleles}
    classes = [len({*alleles}) > 1 or alleles == HETEROZYGOTE for alleles in {*others.values()}]
    strange = sum(alleles is None for alleles in alphabet.alleles.values())
    problem = f"{quoted(call)} is not a genotype call" + (f" like {listed(others)}." if others else ".")
    if any(classes) and classes.count(False) > 1 and strange <= 2:
        return f"{problem} {missing_advice(call)}"
    return f"{problem} Write calls as bases (AA, AG), as two parents' letters with H, or as 0, 1 and 2."


class _Order(NamedTuple):
    alleles: tuple[int, ...]
    gap_is_missing: bool
    undeclared: bool
    lost: bool


@lru_cache(maxsize=4096)
def stated_alleles(declared: str, letters: str = ALLELES) -> str:
    """The letters of a cell such as A/G, [A/G] or AG."""
    words = re.split("[/|,]", declared.upper().strip("[]"))
    found = words[0] if len(words) == 1 and words[0] != "NA" else words
    return "".join(dict.fromkeys(word for word in found if len(word) == 1 and word in letters))


@lru_cache(maxsize=4096)
def _allele_order(seen_bits: int, declared: str, letters: str, trust_calls: bool) -> _Order:
    """A marker's alleles, the uncounted one first, from those seen and those that the file states."""
    seen, stated = [k for k in range(len(letters)) if seen_bits >> k & 1], [*map(letters.index, declared)]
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
    padded = (*alleles, len(letters), len(letters))[: max(2, len(alleles))]
    lost = len(seen) > 1 and padded[1] not in seen
    return _Order(padded, gap_is_missing, bool(extra) and len(stated) > 1, lost)
