"""Markers recoded by a model of gene action (the polyploid ones are from Rosyara et al. 2016).

A model that has two directions gives each marker two tests, and so two rows of a scan. Thresholds, q-values
and permutations then allow for both with no further step.
"""

from dataclasses import dataclass, fields
from itertools import groupby

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.runner import Span
from mmr2.errors import InputError
from mmr2.markers import LOW_MAF, MONOMORPHIC, NOT_INCLUDED, PASSED, MarkerBlock, MarkerSet, centre

# A smaller class tests whether its few members are outliers, not the marker.
SMALLEST_CLASS = 5
Codes = tuple[tuple[int, ...], ...]
"""For each direction, what 0, 1, ... copies of the effect allele become."""


def codes_of(coding: str, ploidy: int) -> Codes:
    """Empty when the dosages are tested as they are."""
    if ploidy < (least := {"duplex-dominant": 4, "additive": 1, "genotypic": 1}.get(coding, 2)):
        raise InputError(
            f"--coding {coding} needs a ploidy of {least} or more, but these genotypes have {ploidy}. "
            "Choose another coding, or give --ploidy."
        )
    copies = range(ploidy + 1)
    steps = {
        "dominant": (1,),
        "recessive": (ploidy,),
        "simplex-dominant": (1, ploidy),
        "duplex-dominant": (2, ploidy - 1),
    }
    if coding == "overdominant":
        return (tuple(int(0 < each < ploidy) for each in copies),)
    if coding.startswith("diploidised"):
        return (tuple((each > 0) + (each == ploidy) for each in copies),)
    return tuple(tuple(int(each >= step) for each in copies) for step in steps.get(coding, ()))


def contrast(code: tuple[int, ...]) -> str:
    """The copies in each class, such as "0 vs 1-4". Beta is the step from one class to the next."""

    def copies(level: int) -> str:
        runs = [
            list(run) for inside, run in groupby(range(len(code)), lambda at: code[at] == level) if inside
        ]
        return " and ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)

    return " vs ".join(map(copies, sorted(set(code))))


def require_whole_calls(dosages: Floats, coding: str) -> None:
    if (np.nan_to_num(dosages) % 1).any():
        raise InputError(f"--coding {coding} needs whole-number calls, but these dosages have fractions.")


@dataclass(frozen=True, eq=False, kw_only=True)
class CodedMarkers(MarkerSet):
    """Row r is marker r // directions in direction r % directions. Filters and ``include`` go by marker."""

    coding: str
    codes: Codes

    @property
    def plain(self) -> MarkerSet:
        return MarkerSet(**{each.name: getattr(self, each.name) for each in fields(MarkerSet)})

    @property
    def n_markers(self) -> int:
        return self.dosages.shape[0] * len(self.codes)

    def spans(self, size: int) -> list[Span]:
        each = len(self.codes)
        return [(start * each, stop * each) for start, stop in self.plain.spans(max(1, size // each))]

    def read(self, start: int, stop: int) -> Floats:
        first, last, wanted = self._covering(start, stop)
        return self._recoded(self.plain.read(first, last)).reshape(-1, self.n_individuals)[wanted]

    def block(self, start: int, stop: int, *, double: bool = False) -> MarkerBlock:
        first, last, wanted = self._covering(start, stop)
        dosages = self.plain.read(first, last)
        coded = self._recoded(dosages)
        mean, called = centre(dosages)
        frequency = mean / self.ploidy
        status = self._status(frequency, called)
        if self.include is not None:
            status[~self.include[first:last]] = NOT_INCLUDED
        status = np.where(status[:, None] == PASSED, _class_status(coded, called), status[:, None])
        status, each = status.ravel()[wanted].astype(np.uint8), len(self.codes)
        passed = status == PASSED
        centred = coded.reshape(-1, self.n_individuals)[wanted][passed].astype(
            float if double else np.float32
        )
        mean, called = centre(centred)
        return MarkerBlock(status, centred, mean, frequency.repeat(each)[wanted][passed], called)

    def none_passed(self, counts: dict[str, int]) -> InputError:
        return InputError(
            f"{super().none_passed(counts)} Under --coding {self.coding} a marker also needs at least "
            f"{SMALLEST_CLASS} individuals outside its largest class, which inbred lines may lack."
        )

    def _covering(self, start: int, stop: int) -> tuple[int, int, slice]:
        """The markers that hold these rows, and where the rows are among theirs."""
        each = len(self.codes)
        return start // each, -(-stop // each), slice(start % each, start % each + stop - start)

    def _recoded(self, dosages: Floats) -> Floats:
        """(markers, directions, individuals)."""
        require_whole_calls(dosages, self.coding)
        index = np.nan_to_num(dosages, nan=self.ploidy + 1).astype(np.uint8)
        return np.stack([np.array([*code, np.nan], np.float32)[index] for code in self.codes], axis=1)


def _class_status(coded: Floats, called: Ints) -> Ints:
    sizes = np.array([(coded == level).sum(axis=2) for level in range(3)])
    outside = called[:, None] - sizes.max(axis=0)
    status = np.select([outside == 0, outside < SMALLEST_CLASS], [MONOMORPHIC, LOW_MAF], PASSED)
    # Without the heterozygotes that tell them apart, as in inbred lines, two directions are one test.
    status[:, 1:][sizes[1, :, 1:] == sizes[1, :, :1]] = NOT_INCLUDED
    return np.asarray(status)


def coded(markers: MarkerSet, coding: str) -> MarkerSet:
    """What a scan tests under ``coding``."""
    if not (codes := codes_of(coding, markers.ploidy)):
        return markers
    return CodedMarkers(**vars(markers), coding=coding, codes=codes)


def directions(markers: MarkerSet) -> int:
    return len(markers.codes) if isinstance(markers, CodedMarkers) else 1


def contrasts(markers: MarkerSet, rows: Ints) -> np.ndarray | None:
    """The ``contrast`` column for these rows of ``markers``, if they are recoded."""
    if not isinstance(markers, CodedMarkers):
        return None
    return np.asarray(np.array([contrast(code) for code in markers.codes], object)[rows % len(markers.codes)])


def rows_of(markers: MarkerSet, marker_rows: Ints, contrast_column: object) -> Ints:
    """Back from rows of the marker table, and their ``contrast``, to rows of ``markers``."""
    if not isinstance(markers, CodedMarkers):
        return marker_rows
    later = np.asarray(contrast_column) != contrast(markers.codes[0])
    return np.asarray(marker_rows * len(markers.codes) + later)
