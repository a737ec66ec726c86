"""Blocks of markers, filtered and centred among one set of individuals."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.runner import Span, split
from mmr2.errors import InputError
from mmr2.io.types import Dosages

# A marker's status is its index here; it is counted under the first filter that it fails.
STATUSES = ("passed", "too_many_missing", "monomorphic", "low_maf")
PASSED, TOO_MANY_MISSING, MONOMORPHIC, LOW_MAF = range(4)
NOT_INCLUDED = 255
# Keeps a frequency that is exactly on a threshold, whichever allele is counted.
_SLACK = 1e-12


@dataclass(frozen=True)
class MarkerBlock:
    """``status`` covers every marker of the span; the other arrays only those that passed."""

    status: Ints
    centred: Floats
    """(markers, individuals) dosages less their mean; zero where missing."""
    mean: Floats
    frequency: Floats
    called: Ints


@dataclass(frozen=True, eq=False)
class MarkerSet:
    """The markers that pass the filters among the ``samples`` columns of ``dosages``."""

    dosages: Dosages
    samples: Ints
    ploidy: int
    maf: float
    max_missing: float
    include: Mask | None = None
    """When given, only these markers are considered."""

    @property
    def n_markers(self) -> int:
        return self.dosages.shape[0]

    @property
    def n_individuals(self) -> int:
        return len(self.samples)

    def among(self, rows: Ints) -> "MarkerSet":
        return replace(self, samples=self.samples[rows])

    def spans(self, size: int) -> list[Span]:
        """Equal spans of at most ``size``; an even number of them, so that no core idles at the end."""
        include, start, stop = self.include, 0, self.n_markers
        if include is not None:  # nothing is read before a chromosome, or after it
            start, stop = int(include.argmax()), stop - int(include[::-1].argmax())
        count = max(1, math.ceil((stop - start) / size))
        spans = split(start, stop, math.ceil((stop - start) / (count + count % 2)) if count > 1 else size)
        return spans if include is None else [span for span in spans if include[slice(*span)].any()]

    def read(self, start: int, stop: int) -> Floats:
        """Unfiltered float32 dosages, NaN where missing."""
        everyone = np.array_equal(self.samples, np.arange(self.dosages.shape[1]))
        return self.dosages.read(start, stop, None if everyone else self.samples)

    def take(self, markers: Ints) -> Floats:
        """Unfiltered float64 dosages of a few markers, by row of the marker table."""
        rows = [self.read(int(index), int(index) + 1)[0] for index in markers]
        return np.array(rows, float).reshape(len(rows), self.n_individuals)

    def centred(self, markers: Ints) -> Floats:
        """The same less each marker's mean, and zero where missing."""
        dosages = self.take(markers)
        centre(dosages)
        return dosages

    def block(self, start: int, stop: int, *, double: bool = False) -> MarkerBlock:
        dosages = self.read(start, stop)
        if double:
            dosages = dosages.astype(float)
        mean, called = centre(dosages)
        frequency = mean / self.ploidy
        status = self.status(start, mean, called)
        passed = status == PASSED
        if passed.all():
            return MarkerBlock(status, dosages, mean, frequency, called)
        return MarkerBlock(status, dosages[passed], mean[passed], frequency[passed], called[passed])

    def status(self, start: int, mean: Floats, called: Ints) -> Ints:
        """Of the markers from row ``start`` on, given their mean dosages and numbers of calls."""
        status = self._status(mean / self.ploidy, called)
        if self.include is not None:
            status[~self.include[start : start + len(status)]] = NOT_INCLUDED
        return status

    def _status(self, frequency: Floats, called: Ints) -> Ints:
        minor = np.minimum(frequency, 1 - frequency)
        status = np.full(len(called), PASSED, np.uint8)
        status[minor < self.maf - _SLACK] = LOW_MAF
        status[minor <= 0] = MONOMORPHIC
        status[(called == 0) | (1 - called / self.n_individuals > self.max_missing + _SLACK)] = (
            TOO_MANY_MISSING
        )
        return status

    def none_passed(self, counts: dict[str, int]) -> InputError:
        return InputError(
            f"No marker passes the filters among {self.n_individuals:,} individuals: "
            f"{counts['too_many_missing']:,} have over {self.max_missing:.0%} of calls missing, "
            f"{counts['monomorphic']:,} are monomorphic and {counts['low_maf']:,} have a minor allele "
            f"frequency under {self.maf:g}. Change --max-missing or --maf."
        )


def centre(dosages: Floats) -> tuple[Floats, Ints]:
    """Centre each row in place, with missing calls at zero. Returns the means and numbers of calls."""
    count, n = dosages.shape
    ones, cells = np.ones(n, dosages.dtype), dosages.reshape(-1)
    missing = np.flatnonzero(np.isnan(cells))
    cells[missing] = 0
    called = n - np.diff(np.searchsorted(missing, n * np.arange(count + 1)))
    mean = (dosages @ ones) / np.maximum(called, 1)
    dosages -= mean.astype(dosages.dtype)[:, None]
    cells[missing] = 0
    return mean, called


def count_statuses(status: Ints) -> dict[str, int]:
    counts = np.bincount(status, minlength=len(STATUSES))[: len(STATUSES)]
    return {"total": int(counts.sum())} | dict(zip(STATUSES, counts.tolist(), strict=True))
