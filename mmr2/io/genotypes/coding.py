"""Numeric genotypes come as 0/1/2, -1/0/1, 1/2/3, 0 to 1 or 0 to ploidy; all are brought to the last."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.io.genotypes.heterozygotes import likely_heterozygotes
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.text.cells import parse_numbers, strings
from mmr2.io.types import Dosages
from mmr2.notes import Note, warning
from mmr2.wording import counted, listed

_SLACK = 0.05
"""Rounding can put a dosage this far outside its range, which needs no mention."""
_OVERSHOOT = 0.5
"""In copies. An imputed value within this of its range is still nearest to a genotype, and is clipped."""
_MANY_CALLS = 200
_MISSING_CODES = ("-9", "-99", "-999", "-9999", "N", "NN", "NoCall", "NC")


def dosage_options(options: ReadOptions) -> ReadOptions:
    """The options with all the missing codes of numeric genotypes."""
    return replace(options, na_values=(*options.na_values, *_MISSING_CODES), real_values=())


def removal_notes(removed: Mapping[str, int]) -> list[str]:
    """How many genotypes each of the user's missing codes took away."""
    return [
        Note(f"--na-values made {counted(count, 'genotype')} written {code!r} missing.")
        for code, count in removed.items()
        if count
    ]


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
        self.whole: set[int] = set()
        """The whole numbers among the values. Above 2, a fraction stands for the nearest."""
        self.has_fractions = False
        self.removed: Counter[str] = Counter()
        """The cells that each of the user's missing codes took."""
        self._low_at = self._high_at = ""
        self._negative_fractions = False

    def remove_codes(self, values: Floats, options: ReadOptions) -> None:
        """Put NaN for the missing codes in an array of all the calls."""
        codes = dosage_options(options).na_values
        numbers = parse_numbers(strings(codes), ".", DETECT).values
        for code, number in zip(codes, numbers, strict=True):
            if not np.isnan(number):
                values[found := values == number] = np.nan
                self.removed[code] += int(found.sum()) if code in options.na_values else 0

    def add(self, values: Floats, locate: Callable[[int], str]) -> None:
        """Take in a flat array of values; ``locate`` says where the one at an index is."""
        if np.isnan(values).all():
            return
        lowest, highest = int(np.nanargmin(values)), int(np.nanargmax(values))
        if values[lowest] < self.low:
            self.low, self._low_at = float(values[lowest]), locate(lowest)
        if values[highest] > self.high:
            self.high, self._high_at = float(values[highest]), locate(highest)
        if self.high > 2:
            self.whole.update(map(int, np.unique(np.rint(values[(values > 2) & (values < 100)]))))
        for number in {-2, -1, 0, 1, 2} - self.whole:
            if self.low <= number <= self.high and (values == number).any():
                self.whole.add(number)
        self.has_fractions = self.has_fractions or bool((values > np.floor(values)).any())
        if self.low < 0:
            self._negative_fractions |= bool(((values > -1) & (values < -_OVERSHOOT)).any())

    def recode(
        self, stored: Dosages, name: str, options: ReadOptions, note: Callable[[str], None]
    ) -> tuple[Dosages, int]:
        """The dosages on the 0 to ploidy scale, and the ploidy."""
        if self.low > self.high:
            raise InputError(f"{name} has no genotype calls: every cell is missing.")
        for sentence in removal_notes(self.removed):
            note(sentence)
        coding = options.geno_coding or self._coding(stored, name, options.ploidy or 2, note)
        ploidy = options.ploidy or (self._ploidy(name, note) if coding == "dosage" else 2)
        shift = {"centred": ploidy / 2, "shifted": -1}.get(coding, 0)
        scale = ploidy if coding == "proportion" else 1
        self._check_range(name, -shift / scale + 0, (ploidy - shift) / scale, _OVERSHOOT / scale, note)
        if coding == "dosage" and self.low >= 0 and self.high <= ploidy:
            return stored, ploidy
        return RecodedDosages(stored, shift, scale, ploidy), ploidy

    def _check_range(
        self, name: str, low: float, high: float, allowed: float, note: Callable[[str], None]
    ) -> None:
        lowest = self.low
        if low >= 0 and lowest == low - 1 and not self._negative_fractions:
            note(f"{lowest:g} was read as a missing call.")
            lowest = low
        for value, beyond in ((lowest, low - lowest), (self.high, self.high - high)):
            if beyond > _SLACK and beyond >= allowed:
                raise self._out_of_range(name, value, low, high)
        if max(low - lowest, self.high - high) > _SLACK:
            note(
                f"the genotypes run from {lowest:g} to {self.high:g}, as imputed values can, and were "
                f"clipped to {low:g} to {high:g}."
            )

    def _coding(self, stored: Dosages, name: str, ploidy: int, note: Callable[[str], None]) -> str:
        half, margin = ploidy / 2, _OVERSHOOT / ploidy
        if self.low < -margin and self.high < half + _OVERSHOOT:
            text = f"the genotypes run from {self.low:g} to {self.high:g}, so they were read as centred on"
            remedy = "If -1 marks a missing call among counts of an allele, give --geno-coding dosage."
            note(Note(f"{text} the heterozygote.", remedy if self.low == -1 else ""))
            return "centred"
        if ploidy > 1 and (0 < self.high <= 1 or (self.whole == {0, 1} and self.high < 1 + margin)):
            text = f"no genotype is above {max(self.high, 1):g}, so 1 was read as the homozygote"
            note(Note(f"{text} ({ploidy} copies).", "If the values count copies, give --geno-coding dosage."))
            return "proportion"
        if self.low > _OVERSHOOT and ploidy + 1 <= self.high < ploidy + 1 + _OVERSHOOT:
            self._confirm_shift(stored, name, ploidy, note)
            return "shifted"
        if self.low == 1 < self.high and not self.has_fractions and np.prod(stored.shape) >= _MANY_CALLS:
            text = (
                f"the genotypes run from 1 to {self.high:g} and were read as copies, though 0 never occurs."
            )
            note(warning(text, "If so, give --geno-coding dosage; if not, write the homozygotes as 0 and 2."))
        return "dosage"

    def _confirm_shift(self, stored: Dosages, name: str, ploidy: int, note: Callable[[str], None]) -> None:
        if ploidy == 2 and 2 not in (likely := likely_heterozygotes(stored, (1, 2, 3))):
            raise InputError(
                f"{name}: the genotypes are 1, 2 and 3, but 2 is too common to be the heterozygote, which "
                f"may be {' or '.join(map(str, likely))}. If it is 2 all the same, give --geno-coding "
                "shifted; otherwise write the homozygotes as 0 and 2, and the heterozygote as 1."
            )
        text = f"the genotypes run from 1 to {ploidy + 1} and 0 never occurs, so they were read as 0 to"
        note(warning(f"{text} {ploidy} copies, in that order.", "--geno-coding shifted confirms it."))

    def _ploidy(self, name: str, note: Callable[[str], None]) -> int:
        if self.high < 2 + _OVERSHOOT:
            return 2
        top = min(self.high, 99)
        for ploidy in (int(np.ceil(top - _SLACK)), round(top)):
            if ploidy in (4, 6, 8) and self.whole >= set(range(3, ploidy + 1)):
                text = f"the dosages reach {ploidy}, which was taken as the ploidy;"
                note(Note(text, "--ploidy changes that."))
                return ploidy
        raise self._out_of_range(name, self.high, 0, 2)

    def _out_of_range(self, name: str, value: float, low: float, high: float) -> InputError:
        place = self._high_at if value > high else self._low_at
        problem = f"{name}, {place}: the genotype {value:g} is outside {low:g} to {high:g}."
        if self._is_apart(value):
            return InputError(f"{problem} If it means missing, give --na-values geno={value:g}.")
        if self.whole == {0, 1, 2, 3} and not self.has_fractions:
            return InputError(
                f"{problem} The file has 0, 1, 2 and 3. For triploids give --ploidy 3; for genotypes 1, 2 "
                "and 3 with 0 as missing, --geno-coding shifted. Where 3 is no call, write NA instead."
            )
        found = f"are {listed(sorted(self.whole), 9)}" if 0 < len(self.whole) < 10 else ""
        if self.has_fractions or not found or self.high > max(self.whole) or self.low < min(self.whole):
            found = f"run from {self.low:g} to {self.high:g}"
        return InputError(
            f"{problem} The values {found}. They must be copies of an allele, not standardised: check "
            "--ploidy and --geno-coding."
        )

    def _is_apart(self, value: float) -> bool:
        """Whether a value lies so far from a set of genotypes that it cannot be one of them."""
        if value % 1 or len(self.whole & {-1, 0, 1, 2, 3}) < 2 or value in (-2, -1, 3, 4):
            return False
        return not self.whole & {value - 1, value - 2, value + 1}
