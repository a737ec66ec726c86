"""Numeric genotypes come as 0/1/2, -1/0/1, 0 to 1 or 0 to ploidy; all are brought to the last."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.io.options import ReadOptions
from mmr2.io.types import Dosages
from mmr2.notes import Note

_SLACK = 0.05
"""Imputation and rounding can put a dosage this far outside its range."""
_MISSING_CODES = ("-9", "-99", "-999", "-9999", "N", "NN")


def dosage_options(options: ReadOptions) -> ReadOptions:
    """The options with the missing codes of genotypes, and without a trait's code that is also a dosage."""
    top = options.ploidy or 2
    codes = [c for c in options.na_values if not (re.fullmatch(r"[0-9]+(\.0*)?", c) and float(c) <= top)]
    return replace(options, na_values=(*codes, *_MISSING_CODES), real_values=())


@dataclass(frozen=True)
class RecodedDosages:
    """``(stored + shift) * scale``, within 0 to ``ploidy``. What falls well below 0 is missing."""

    stored: Dosages
    shift: float
    scale: float
    ploidy: int

    @property
    def shape(self) -> tuple[int, int]:
        """Markers, samples."""
        return self.stored.shape

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        """A new float32 (markers, samples) array."""
        values = self.stored.read(start, stop, samples)
        values += self.shift
        values *= self.scale
        np.putmask(values, values < -0.5, np.nan)
        return np.clip(values, 0, self.ploidy, out=values)


class ValueRange:
    """What values a genotype table holds, gathered block by block."""

    def __init__(self) -> None:
        self.low, self.high = np.inf, -np.inf
        self._low_at = self._high_at = ""
        self._whole: set[float] = set()
        self._negative_fractions = False

    def add(self, values: Floats, locate: Callable[[int], str]) -> None:
        """Take in a flat array of values; ``locate`` says where the one at an index is."""
        if np.isnan(values).all():
            return
        lowest, highest = int(np.nanargmin(values)), int(np.nanargmax(values))
        if values[lowest] < self.low:
            self.low, self._low_at = float(values[lowest]), locate(lowest)
        if values[highest] > self.high:
            self.high, self._high_at = float(values[highest]), locate(highest)
        self._whole.update(np.unique(np.rint(values[(values > 2) & (values < 100)])).tolist())
        self._negative_fractions |= bool(((values > -1) & (values < -_SLACK)).any())

    def recode(
        self, stored: Dosages, name: str, options: ReadOptions, note: Callable[[str], None]
    ) -> tuple[Dosages, int]:
        """The dosages on the 0 to ploidy scale, and the ploidy."""
        if self.low > self.high:
            raise InputError(f"{name} has no genotype calls: every cell is missing.")
        coding = options.geno_coding or self._coding(options, note)
        ploidy = options.ploidy or (self._ploidy(name, note) if coding == "dosage" else 2)
        shift, scale = {"dosage": (0, 1), "centred": (ploidy / 2, 1), "proportion": (0, ploidy)}[coding]
        low, high = -shift / scale, (ploidy - shift) / scale
        if coding != "centred" and self.low == -1 and not self._negative_fractions:
            note("-1 was read as a missing call.")
        elif self.low < low - _SLACK:
            raise self._out_of_range(name, self.low, self._low_at, low, high)
        if self.high > high + _SLACK:
            raise self._out_of_range(name, self.high, self._high_at, low, high)
        if coding == "dosage" and self.low >= 0 and self.high <= ploidy:
            return stored, ploidy
        return RecodedDosages(stored, shift, scale, ploidy), ploidy

    def _coding(self, options: ReadOptions, note: Callable[[str], None]) -> str:
        ploidy = options.ploidy or 2
        if self.low < -_SLACK and self.high <= ploidy / 2 + _SLACK:
            note(
                Note(
                    f"the genotypes run from {self.low:g} to {self.high:g}, so they were read as centred on "
                    f"the "
                    "heterozygote.",
                    "If -1 means missing, give --na-values=-1.",
                )
            )
            return "centred"
        if self.low >= 0 and 0 < self.high <= 1 < ploidy:
            note(
                Note(
                    f"no genotype is above 1, so 1 was read as the homozygote ({ploidy} copies).",
                    "If the values count copies, give --geno-coding dosage.",
                )
            )
            return "proportion"
        return "dosage"

    def _ploidy(self, name: str, note: Callable[[str], None]) -> int:
        if self.high <= 2 + _SLACK:
            return 2
        ploidy = int(np.ceil(min(self.high, 99) - _SLACK))
        if ploidy in (4, 6, 8) and self._whole >= set(range(3, ploidy + 1)):
            note(
                Note(f"the dosages reach {ploidy}, which was taken as the ploidy;", "--ploidy changes that.")
            )
            return ploidy
        raise self._out_of_range(name, self.high, self._high_at, 0, 2)

    @staticmethod
    def _out_of_range(name: str, value: float, place: str, low: float, high: float) -> InputError:
        return InputError(
            f"{name}, {place}: the genotype {value:g} is outside {low + 0:g} to {high:g}. "
            f"If it means missing, give --na-values={value:g}; otherwise check --ploidy and --geno-coding."
        )
