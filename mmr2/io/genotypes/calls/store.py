"""Calls are kept as they are written until the whole file has been seen, and only then given a meaning."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mmr2.arrays import Floats, Ints, Mask
from mmr2.errors import InputError
from mmr2.io.genotypes.calls.alphabet import could_be_call, read_alphabet
from mmr2.io.genotypes.calls.letters import LetterDecoder, missing_advice, stated_alleles
from mmr2.io.genotypes.coding import ValueRange, dosage_options, removal_notes
from mmr2.io.genotypes.dosages import DosageWriter, compact
from mmr2.io.genotypes.markers import name_by_allele
from mmr2.io.options import DETECT
from mmr2.io.text.cells import Cells, looks_numeric, not_a_number, parse_numbers, quoted, strings
from mmr2.io.text.files import TextFile
from mmr2.io.types import Dosages

Locate: TypeAlias = Callable[[int, int], tuple[int | None, str]]
"""For a row and column of a block: the line, and words such as "in column 5"."""

_DECODED_CELLS = 2**18
_MOST_STRANGE = 20


class Calls(NamedTuple):
    """Markers and their dosages."""

    markers: pd.DataFrame
    dosages: Dosages
    ploidy: int


class NumberStore:
    """Numeric calls. Each distinct call of a block is parsed once."""

    def __init__(self, file: TextFile, decimal: str | None = ".", missing: tuple[str, ...] = ()) -> None:
        """``missing`` are the format's own codes."""
        self.file, self.writer, self.seen = file, DosageWriter(), ValueRange()
        options = dosage_options(file.options)
        self._decimal, self._options = decimal, replace(options, na_values=(*options.na_values, *missing))

    def add(self, codes: NDArray[Any], calls: Cells, locate: Locate) -> None:
        """Take rows of ``codes`` into ``calls``, each of which occurs."""
        values, bad = parse_numbers(calls, self._decimal, self._options)
        self.seen.add(values, lambda k: f"line {locate(*_first(codes == k))[0]}")
        if bad.any():
            row, column = _first(bad[codes])
            line, place = locate(row, column)
            cell = calls[int(codes[row, column])].as_py()
            raise self.file.error(line, f"{place}, {self._not_a_genotype(cell, bad)}")
        self._count_removed(codes, calls, values)
        self.writer.append(compact(values).take(codes))

    def _not_a_genotype(self, cell: str, bad: Mask) -> str:
        if looks_numeric(cell) and "--decimal" in not_a_number(cell):
            return not_a_number(cell)
        problem = f"{quoted(cell)} is not a number, as the other genotypes are."
        # Beside fewer than three genotypes, a word may be the third.
        if bad.sum() <= 2 and (len(self.seen.whole) > 2 or self.seen.has_fractions):
            return f"{problem} {missing_advice(cell)}"
        return f"{problem} Write every call as a number, or NA; remove a column that holds no calls."

    def _count_removed(self, codes: NDArray[Any], calls: Cells, values: Floats) -> None:
        if not (given := self.file.options.na_values):
            return
        for k in np.flatnonzero(np.isnan(values)):
            cell, options = calls[k : k + 1], replace(DETECT, decimal=self._options.decimal)
            number = parse_numbers(cell, self._decimal, options).values[0]
            if cell[0].as_py() in given or number in parse_numbers(strings(given), ".", DETECT).values:
                self.seen.removed[cell[0].as_py()] += int((codes == k).sum())

    def decode(self, stored: Dosages, markers: pd.DataFrame, declared: Cells | None = None) -> Calls:
        """The dosages of what was stored, with a row for each marker."""
        return Calls(markers, *self.seen.recode(stored, self.file.name, self.file.options, self.file.note))


class LetterStore:
    """Calls in letters, each stored as its number in ``places``."""

    def __init__(self, file: TextFile) -> None:
        self.file, self.writer = file, DosageWriter()
        self.places: dict[str, tuple[int | None, str]] = {}
        """Where each distinct call first occurs."""
        self.removed: Counter[str] = Counter()
        self._numbers: dict[str, int] = {}
        self._strange = 0

    def add(self, codes: NDArray[Any], calls: Cells, locate: Locate) -> None:
        """Take rows of ``codes`` into ``calls``, each of which occurs."""
        self.writer.append(self.numbered(codes, calls, locate))

    def numbered(self, codes: NDArray[Any], calls: Cells, locate: Locate) -> NDArray[Any]:
        """The number that is stored for each of ``codes``."""
        texts = calls.to_pylist()
        for k, call in enumerate(texts):
            if call not in self.places:
                self._learn(call, locate(*_first(codes == k)))
            if call in self.file.options.na_values:
                self.removed[call] += int((codes == k).sum())
        return compact(np.array([self._numbers[call] for call in texts], np.float32)).take(codes)

    def _learn(self, call: str, place: tuple[int | None, str]) -> None:
        self._numbers[call], self.places[call] = len(self.places), place
        self._strange += not could_be_call(call)
        if self._strange > _MOST_STRANGE:  # no alphabet will account for them, so the rest need not be read
            self._decoder(0, "")

    def _decoder(self, markers: int, stated: str) -> tuple[LetterDecoder, str]:
        alphabet = read_alphabet(self.places, self.file.options, markers, stated)
        return LetterDecoder(alphabet, self.file.options, self._error), alphabet.parents

    def _error(self, call: str, problem: str) -> InputError:
        line, place = self.places[call]
        return self.file.error(line, f"{place}, {problem}")

    def decode(self, stored: Dosages, markers: pd.DataFrame, declared: Cells | None = None) -> Calls:
        """The dosages of what was stored, with a row for each marker. ``declared`` has cells such as A/G."""
        stated = "" if declared is None else "".join(map(stated_alleles, declared.unique().to_pylist()))
        decoder, parents = self._decoder(len(markers), stated)
        writer, step = DosageWriter(), max(1, _DECODED_CELLS // stored.shape[1])
        rows, effect, other = [], [], []
        for start in range(0, len(markers), step):
            alleles = None if declared is None else declared[start : start + step].to_pylist()
            decoded = decoder.decode(stored.read(start, start + step).astype(np.intp), alleles)
            writer.append(decoded.dosages)
            rows.append(decoded.rows + start)
            effect += decoded.effect
            other += decoded.other
        # 0 and 1 are by definition the first and the second stated allele.
        renamed = parents == "01" or (bool(parents) and self.file.options.alleles_from == "column")
        if renamed and declared is not None:
            effect, other = _stated_names(declared, effect, other)
        for note in (*removal_notes(self.removed), *decoder.notes(renamed=renamed)):
            self.file.note(note)
        table = _with_alleles(markers, np.concatenate(rows), effect, other)
        return Calls(table, writer.finish(), decoder.ploidy)


Store: TypeAlias = NumberStore | LetterStore


def renumbered(raw: Ints) -> tuple[Ints, Ints]:
    """Small whole numbers as codes into those of them that occur."""
    present = np.flatnonzero(np.bincount(raw.ravel()))
    index = np.zeros(present[-1] + 1, np.intp)
    index[present] = np.arange(len(present))
    return index.take(raw), present


def _first(found: Mask) -> tuple[int, int]:
    return divmod(int(found.argmax()), int(found.shape[1]))


def _stated_names(
    declared: Cells, effect: list[str | None], other: list[str | None]
) -> tuple[list[str | None], list[str | None]]:
    """The two stated alleles in place of A and B."""
    pairs = [text.strip("[]").split("/") for text in declared.to_pylist()]
    return (
        [pair[1] if len(pair) == 2 and all(pair) else own for pair, own in zip(pairs, effect, strict=True)],
        [pair[0] if len(pair) == 2 and all(pair) else own for pair, own in zip(pairs, other, strict=True)],
    )


def _with_alleles(
    markers: pd.DataFrame, rows: Ints, effect: list[str | None], other: list[str | None]
) -> pd.DataFrame:
    text = markers["marker"].dtype
    if len(rows) > len(markers):
        markers = markers.iloc[rows].reset_index(drop=True)
        names = name_by_allele(strings(markers["marker"]), rows, strings(effect))
        markers = markers.assign(marker=pd.array(names, text))
    return markers.assign(effect_allele=pd.array(effect, text), other_allele=pd.array(other, text))
