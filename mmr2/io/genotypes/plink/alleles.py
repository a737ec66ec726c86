"""The calls of .ped and .tped files, in which each allele has a cell, to copies of the rarer allele."""

import numpy as np
import pandas as pd

from mmr2.arrays import Ints, Mask
from mmr2.io.genotypes.allele_indices import dosages_of_calls, split_by_allele
from mmr2.io.genotypes.dosages import DosageWriter
from mmr2.io.genotypes.plink.variants import Variants, markers_in_use
from mmr2.io.text.cells import Cells, strings
from mmr2.io.text.files import TextFile
from mmr2.io.types import Dosages
from mmr2.notes import Note, warning
from mmr2.wording import counted, listed

_MISSING = frozenset({"0", ".", "N", "NA", "?", "-9", "-"})
_DECODED_CELLS = 2**20


class AlleleCodes:
    """Numbers the alleles as they come, since what they mean is known only at the end of the file."""

    def __init__(self, file: TextFile) -> None:
        self._file = file
        self._numbers: dict[str, int] = {}
        self._dash_is_allele = False

    def numbered(self, codes: Ints, alleles: list[str]) -> Ints:
        """Rows of ``codes`` into ``alleles``, two for each call, as the numbers to store."""
        numbers = [self._numbers.setdefault(allele, len(self._numbers)) for allele in alleles]
        if "-" in alleles and not self._dash_is_allele:
            real, dash = np.array([a not in _MISSING for a in alleles])[codes], codes == alleles.index("-")
            self._dash_is_allele = bool(
                ((dash[:, ::2] & real[:, 1::2]) | (real[:, ::2] & dash[:, 1::2])).any()
            )
        return np.asarray(np.array(numbers, np.int8 if len(self._numbers) < 128 else np.float32).take(codes))

    def _missing(self) -> Mask:
        """Which numbers stand for no allele. A dash is a deletion if some heterozygote has it."""
        options = self._file.options
        missing = {*_MISSING, *(code for code in options.na_values if code not in ("1", "2", "3", "4"))}
        if self._dash_is_allele:
            missing.remove("-")
        if self._numbers.keys() - missing - {"9"} == {"1"} and "0" in self._numbers:
            self._file.note("the alleles are 0 and 1, as from --recode 01, so 0 was not read as missing.")
            missing = missing - {"0"} | {"9"}
        return np.array([allele in missing for allele in self._numbers])

    def decode(self, stored: Dosages, variants: Variants, listed_in: str) -> tuple[pd.DataFrame, Dosages]:
        """The markers and dosages, from two rows of numbers for each variant."""
        file, missing, writer = self._file, self._missing(), DosageWriter()
        if missing.all():
            raise file.error(None, "there are no genotype calls: every allele is missing.")
        step, parts, halves = max(1, _DECODED_CELLS // stored.shape[1]), [], 0
        for start in range(0, len(variants.names), step):
            block = stored.read(2 * start, 2 * (start + step)).astype(np.int32)
            calls = block.reshape(-1, 2, stored.shape[1]).transpose(0, 2, 1)
            absent = missing[calls]
            halves += int((absent[..., 0] != absent[..., 1]).sum())
            calls = np.where((absent[..., 0] | absent[..., 1])[..., None], -1, calls)
            ranked = _by_frequency(calls.reshape(len(calls), -1))
            rows, ranks = split_by_allele((ranked >= 0).sum(axis=1) - 1)
            writer.append(dosages_of_calls(calls.transpose(2, 0, 1), rows, ranked[rows, ranks]))
            parts.append((rows + start, ranked[rows, ranks], ranked[rows, 0]))
        rows, effect, other = map(np.concatenate, zip(*parts, strict=True))
        self._note(halves, variants.names.filter(np.bincount(rows) > 1))
        names = strings([*self._numbers, None])
        variants = variants.split(rows, names.take(effect % len(names)), names.take(other % len(names)))
        zero_is_allele = "0" in self._numbers and not missing[self._numbers["0"]]
        markers, dosages, notes = markers_in_use(variants, writer.finish(), listed_in, zero_is_allele)
        file.notes += notes
        return markers, dosages

    def _note(self, halves: int, split: Cells) -> None:
        if halves:
            text = f"{counted(halves, 'call')} had one missing allele and counted as missing."
            self._file.note(warning(text, "If 0 is an allele in this file, give it another name."))
        if len(split):
            text = f"{counted(len(split), 'variant')} with more than two alleles became a marker for each"
            self._file.note(Note(f"{text} but the commonest: {listed(split.to_pylist(), 3)}."))


def _by_frequency(alleles: Ints) -> Ints:
    """Each row's alleles from the commonest on, then -1. Of two as common, the first seen comes last."""
    left, counts = alleles >= 0, []
    found: list[Ints] = []
    while len(found) < 2 or left.any():
        first = np.take_along_axis(alleles, left.argmax(axis=1)[:, None], axis=1)
        same = left & (alleles == first)
        counts.append(same.sum(axis=1))
        found.append(np.where(counts[-1] > 0, first[:, 0], -1))
        left &= ~same
    order = np.argsort(np.column_stack(counts), axis=1, kind="stable")[:, ::-1]
    return np.take_along_axis(np.column_stack(found), order, axis=1)
