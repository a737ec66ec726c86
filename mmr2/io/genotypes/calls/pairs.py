"""Tables that give each of a call's two alleles its own column or row."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.io.genotypes.calls.alphabet import HETEROZYGOTE, alleles_of
from mmr2.io.genotypes.calls.store import Calls, LetterStore, Store, renumbered
from mmr2.io.genotypes.orientation import KnownNames
from mmr2.io.text.cells import Cells, looks_like_text, strings
from mmr2.io.types import Dosages
from mmr2.notes import Note

_SUFFIX = re.compile(r"(?i)(.+?)([ ._:-]*(?:(?:allele|hap|al?|h)[ ._-]?[12]|[012abxy]))")
_TWINS = {("1", "2"), ("0", "1"), ("a", "b"), ("x", "y")}
_NO_NAME = re.compile(r"|Unnamed: \d+|X(\.\d+)?|\.\.\.\d+")
_SAMPLED_CELLS = 2**20
_DIGITS = 5
"""Alleles are numbered 0 and 1, 1 and 2, or 1 to 4."""


def decode_calls(
    store: Store,
    stored: Dosages,
    markers: pd.DataFrame,
    ids: list[str] | None,
    known: KnownNames | None,
    *,
    declared: Cells | None = None,
    names: list[str] | None = None,
) -> tuple[Calls, list[str] | None]:
    """The calls and the sample IDs.

    Pairs of alleles are sought only with ``known``, among the markers' ``names`` as written and the IDs.
    """
    options = store.file.options
    if known is None or options.geno_coding or options.ploidy not in (None, 2):
        return store.decode(stored, markers, declared), ids
    stems = paired_names(markers["marker"].array if names is None else names, known.markers)
    axis = 0 if stems else 1
    stems = stems or paired_names(ids or [], known.samples)
    if not stems or (alleles := _single_alleles(store, stored, axis)) is None:
        return store.decode(stored, markers, declared), ids
    what, first = (
        ("marker", names or markers["marker"][:2].tolist()) if axis == 0 else ("individual", ids or [])
    )
    text = f"each {what} has two alleles side by side, as in {first[0]!r} and {first[1]!r}; they were joined."
    store.file.note(Note(text, "If they are whole genotypes, give --geno-coding dosage."))
    if axis == 0:
        markers = markers[::2].reset_index(drop=True).assign(marker=pd.array(stems, markers["marker"].dtype))
        declared = None if declared is None else declared[::2]
    joined = _joined(store, _Pairs(stored, axis, len(alleles)), alleles)
    return joined.decode(joined.writer.finish(), markers, declared), stems if axis else ids


def paired_names(names: Any, known: Collection[str] = ()) -> list[str] | None:
    """The name of each pair, if all names pair up: m_1 and m_2, m and m.1, m twice, or m and a blank."""
    if len(names) < 2 or len(names) % 2 or not (pattern := _pattern(names[0], names[1])):
        return None
    listed, (first, second) = list(names), pattern
    stems = [name.removesuffix(first) for name in listed[::2]]
    for stem, one, two in zip(stems, listed[::2], listed[1::2], strict=True):
        if one != stem + first or not (_is_blank(two) if second is None else two == stem + second):
            return None
    # Names that another input has are those of real markers or lines.
    real = second and not {*listed[1::2]}.isdisjoint(known)
    return None if real or (len(stems) == 1 and first.isalnum()) else stems


def _is_blank(name: str) -> bool:
    return _NO_NAME.fullmatch(name) is not None


def _pattern(first: str, second: str) -> tuple[str, str | None] | None:
    """The suffixes of a pair's two names; None for a second that has no name."""
    if first and _is_blank(second):
        return "", None
    if second.startswith(first) and re.fullmatch(r"(?i)|[._-]+[12b]", second[len(first) :]):
        return "", second[len(first) :]
    one, two = _SUFFIX.fullmatch(first), _SUFFIX.fullmatch(second)
    if one and two and first[:-1] == second[:-1] and (first[-1].lower(), second[-1].lower()) in _TWINS:
        # Without a separator, m11 and m12 are two markers.
        return None if one[2].isdigit() else (one[2], two[2])
    return None


def _single_alleles(store: Store, stored: Dosages, axis: int) -> list[str] | None:
    """The allele that each stored number stands for, "" where missing; None if the cells are genotypes."""
    if isinstance(store, LetterStore):
        missing = store.file.options.na_values
        alleles = ["" if c in missing or not looks_like_text(c) else _allele(c) for c in store.places]
        return alleles if all(len(allele) < 2 for allele in alleles) else None
    seen = store.seen
    if seen.has_fractions or seen.low < 0 or not 0 < seen.high < _DIGITS:
        return None
    first, second = _Pairs(stored, axis, _DIGITS + 1).halves(0, max(1, _SAMPLED_CELLS // stored.shape[1]))
    if axis == 1 and ((first == second) | (first == _DIGITS) | (second == _DIGITS)).all():
        return None  # every individual was genotyped twice
    # Beside alleles above 1, 0 can only be a missing allele, and those come in twos.
    if seen.high > 1 and (((first == 0) != (second == 0)).any() or seen.whole == {0, 2}):
        return None
    return ["" if seen.high > 1 else "0", *map(str, range(1, _DIGITS)), ""]


def _allele(call: str) -> str:
    alleles = alleles_of(call)
    return call if alleles is None else "HH" if alleles == HETEROZYGOTE else alleles


def _joined(store: Store, pairs: "_Pairs", alleles: Sequence[str]) -> LetterStore:
    """A store of calls such as A/G."""
    joined, (markers, samples) = LetterStore(store.file), pairs.shape
    joined.removed = store.removed if isinstance(store, LetterStore) else store.seen.removed
    calls = strings(f"{one}/{two}" if one and two else "NA" for one in alleles for two in alleles)
    for start in range(0, markers, step := max(1, _SAMPLED_CELLS // samples)):

        def locate(row: int, column: int, start: int = start) -> tuple[None, str]:
            return None, f"for individual {column + 1} at marker {start + row + 1}"

        first, second = pairs.halves(start, start + step)
        codes, present = renumbered((first * len(alleles) + second).astype(np.intp))
        joined.add(codes, calls.take(present), locate)
    return joined


@dataclass(frozen=True)
class _Pairs:
    """Neighbouring rows or columns. NaN counts as the last of ``size`` alleles."""

    stored: Dosages
    axis: int
    size: int

    @property
    def shape(self) -> tuple[int, int]:
        markers, samples = self.stored.shape
        return (markers // 2, samples) if self.axis == 0 else (markers, samples // 2)

    def halves(self, start: int, stop: int) -> tuple[Floats, Floats]:
        block = self.stored.read(start, stop) if self.axis else self.stored.read(2 * start, 2 * stop)
        np.putmask(block, np.isnan(block), self.size - 1)
        return (block[:, ::2], block[:, 1::2]) if self.axis else (block[::2], block[1::2])
