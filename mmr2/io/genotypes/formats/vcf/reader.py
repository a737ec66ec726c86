"""The records of a VCF to markers and dosages."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mmr2.arrays import Floats, Ints
from mmr2.io.genotypes.allele_indices import count_alleles, dosages_of_calls, split_by_allele
from mmr2.io.genotypes.coding import ValueRange
from mmr2.io.genotypes.dosages import MISSING, DosageWriter
from mmr2.io.genotypes.formats.vcf.depth import DepthCheck
from mmr2.io.genotypes.formats.vcf.fields import FieldParser, HigherPloidyError, uneven_records
from mmr2.io.genotypes.formats.vcf.plain import ABSENT, UNKNOWN
from mmr2.io.genotypes.formats.vcf.records import FIXED, Records, read_records, read_samples
from mmr2.io.genotypes.markers import marker_table, name_by_allele, parse_positions, place_names
from mmr2.io.options import MAX_PLOIDY
from mmr2.io.text.cells import Cells, matches
from mmr2.io.text.files import TextFile
from mmr2.io.types import Dosages, Genotypes
from mmr2.notes import Note
from mmr2.wording import counted

_ROUNDING = 0.05
_NOTES = {
    "no calls": "left out {} with neither GT nor DS.",
    "split": "{} with several ALT alleles became a marker for each.",
    "unnamed": "{} had calls of allele 1 but no ALT, so the counted allele has no name.",
    "short": "{} had calls with fewer alleles than the ploidy, which were scaled up to it.",
    "other field": "{} lacked the field read from the others, and gave GT or DS in its place.",
    "hard calls": "{} had calls without DS, for which GT was read.",
    "filtered": "{} did not pass FILTER but will be used.",
}


def read_vcf(file: TextFile, kind: str) -> Genotypes:
    """Read GT of any ploidy, or DS. A site with several ALT alleles gives a marker for each."""
    line, samples = read_samples(file)
    ploidy = file.options.ploidy or _first_ploidy(file, line)
    while True:
        try:
            return _Reader(file, samples, ploidy).read(line + 1, kind)
        except HigherPloidyError as found:
            ploidy = found.args[0]


def _first_ploidy(file: TextFile, header: int) -> int:
    """The most alleles in the first few calls; a longer call later on restarts the reading."""
    record = next((line for number, line in file.head if number > header), "").split("\t", 100)[:100]
    if not "".join(record[FIXED - 1 : FIXED]).startswith("GT"):
        return 1
    calls = (cell.split(":")[0] for cell in record[FIXED:])
    sizes = [len(re.findall(r"[0-9]+", call)) for call in calls if re.fullmatch(r"[0-9/|]+", call)]
    return min(MAX_PLOIDY, max([1, *sizes]))


class _Reader:
    def __init__(self, file: TextFile, samples: pd.Index, ploidy: int) -> None:
        self._file, self._samples, self._ploidy = file, samples, ploidy
        self._field = file.options.vcf_field
        self._parser = FieldParser(file, samples, ploidy)
        self._depth = DepthCheck(len(samples), file.options.min_depth)
        self._seen, self._counts = ValueRange(), Counter[str]()
        self._saw_calls = self._used_calls = False

    def read(self, start: int, kind: str) -> Genotypes:
        file, writer, parts = self._file, DosageWriter(), []
        for chunk in read_records(file, start, len(self._samples)):
            usable = chunk.have("GT") | chunk.have("DS")
            self._counts["no calls"] += int((~usable).sum())
            if usable.any():
                records = chunk.only(usable)
                alternates = pc.split_pattern(records.fields[4], ",")
                counts = np.asarray(pc.list_value_length(alternates))
                writer.append(self._deep_enough(records, counts, self._dosages(records, counts)))
                parts.append(self._markers(records, alternates.flatten(), split_by_allele(counts)[0]))
        if not parts and self._counts["no calls"]:
            raise file.error(start, "FORMAT has neither GT nor DS in any record. Call the genotypes first.")
        if not parts:
            raise file.error(start - 1, "there is a header but no records below it.")
        names, chrom, pos, effect, other = map(pa.concat_arrays, zip(*parts, strict=True))
        markers = marker_table(names, chrom=chrom, pos=pos, effect=effect, other=other)
        dosages, ploidy = self._checked(writer.finish())
        notes = [_NOTES[what].format(counted(count, "record")) for what, count in (+self._counts).items()]
        for note in (*notes, *self._depth.notes()):
            file.note(note)
        return Genotypes(self._samples, markers, dosages, file.source(f"{kind} ({self._field})"), ploidy)

    def _checked(self, dosages: Dosages) -> tuple[Dosages, int]:
        """The dosages and the ploidy, which is that of GT unless only DS was read and goes beyond it."""
        file, seen = self._file, self._seen
        if self._used_calls and seen.low > seen.high:
            return dosages, self._ploidy
        by_calls = self._used_calls or (self._saw_calls and seen.high <= self._ploidy + _ROUNDING)
        ploidy = self._ploidy if by_calls else file.options.ploidy
        return seen.recode(
            dosages, file.name, replace(file.options, geno_coding="dosage", ploidy=ploidy), file.note
        )

    def _markers(self, records: Records, alternates: Cells, rows: Ints) -> list[Cells]:
        chrom, pos, names, reference = records.fields[:4]
        pos = parse_positions(pos, records.numbers, self._file.name, self._file.note)
        self._counts["split"] += int((np.bincount(rows) > 1).sum())
        self._counts["filtered"] += int((~matches(records.fields[6], r"^(PASS|\.)$")).sum())
        names = name_by_allele(place_names(names, chrom, pos).take(rows), rows, alternates)
        return [names, chrom.take(rows), pos.take(rows), alternates, reference.take(rows)]

    def _deep_enough(self, records: Records, counts: Ints, values: NDArray[Any]) -> NDArray[Any]:
        if self._file.options.min_depth:
            rows, alleles = split_by_allele(counts)
            shallow = self._depth.too_shallow(records, ~np.isnan(_with_nan(values[alleles == 1])))
            values[shallow[rows]] = MISSING if values.dtype == np.int8 else np.nan
        return values

    def _dosages(self, records: Records, counts: Ints) -> NDArray[Any]:
        has = {name: records.have(name) for name in ("GT", "DS")}
        if self._field is None:
            self._field = "GT" if has["GT"][0] else "DS"
            if has["GT"][0] and has["DS"][0]:
                self._file.note(Note("GT was read;", "--vcf-field DS reads the dosages instead."))
        self._counts["other field"] += int((~has[self._field]).sum())
        by_call = has["GT"] if self._field == "GT" else ~has["DS"]
        if by_call.all():
            return self._from_calls(records, counts)
        rows = split_by_allele(counts)[0]
        values = np.empty((len(rows), len(self._samples)), np.float32)
        values[~by_call[rows]] = self._from_dosages(records.only(~by_call), counts[~by_call])
        if by_call.any():
            values[by_call[rows]] = _with_nan(self._from_calls(records.only(by_call), counts[by_call]))
        return values

    def _from_dosages(self, records: Records, counts: Ints) -> Floats:
        rows, alleles = split_by_allele(counts)
        values = self._parser.dosages(records, int(counts.max()))[rows, :, alleles - 1]
        self._seen.add(values.ravel(), lambda k: f"line {records.numbers[rows[k // values.shape[1]]]}")
        if (called := records.have("GT")).any():
            values[called[rows]] = self._beside_calls(
                values[called[rows]], records.only(called), counts[called]
            )
        return values

    def _beside_calls(self, values: Floats, records: Records, counts: Ints) -> Floats:
        """DS with what GT adds to it: each call's ploidy, and the hard calls for which DS is left out."""
        planes, rows = self._allele_indices(records, counts), split_by_allele(counts)[0]
        self._saw_calls |= bool((planes[0] >= 0).any())
        if (short := ((planes[0] >= 0) & (planes[-1] == ABSENT)).any(axis=1)).any():
            self._counts["short"] += int(short.sum())
            sizes = (planes != ABSENT).sum(axis=0, dtype=np.float32)[rows]
            # Some programs have scaled these already, which shows as a dosage above the call's size.
            unscaled = short[rows] & ~(values > sizes + _ROUNDING).any(axis=1)
            values[unscaled] = np.minimum(values, sizes)[unscaled] * self._ploidy / sizes[unscaled]
        if (omitted := np.isnan(values) & (planes[0] >= 0)[rows]).any():
            self._used_calls = True
            self._counts["hard calls"] += len(np.unique(rows[omitted.any(axis=1)]))
            values[omitted] = _with_nan(self._copies(planes, counts))[omitted]
        return values

    def _from_calls(self, records: Records, counts: Ints) -> NDArray[Any]:
        self._used_calls = True
        planes = self._allele_indices(records, counts)
        self._depth.count_unread(records, planes)
        if (dosages := self._copies(planes, counts)).dtype != np.int8:
            whole = (planes[0] >= 0) & ~(planes == UNKNOWN).any(axis=0)
            self._counts["short"] += int((whole & (planes[-1] == ABSENT)).any(axis=1).sum())
        return dosages

    def _allele_indices(self, records: Records, counts: Ints) -> Ints:
        planes = self._parser.calls(records, int(counts.max()))
        highest = planes.max(axis=(0, 2))
        if (beyond := highest > counts).any():
            raise self._file.error(int(records.numbers[beyond][0]), "a call names an allele that ALT lacks.")
        self._counts["unnamed"] += int((matches(records.fields[4], r"^\.?$") & (highest > 0)).sum())
        return planes

    def _copies(self, planes: Ints, counts: Ints) -> NDArray[Any]:
        """Each marker's allele counts: int8, or floats where short calls were scaled up to the ploidy."""
        rows, alleles = split_by_allele(counts)
        dosages = dosages_of_calls(planes, rows, alleles)
        if not (uneven := uneven_records(planes)).any():
            return dosages
        values, planes, (some, alleles) = (
            _with_nan(dosages),
            planes[:, uneven],
            split_by_allele(counts[uneven]),
        )
        missing = (planes[0] < 0) | (planes == UNKNOWN).any(axis=0)
        sizes = np.where(missing, np.nan, (planes >= 0).sum(axis=0))
        values[uneven[rows]] = count_alleles(planes, some, alleles) * (self._ploidy / sizes[some])
        return values


def _with_nan(dosages: NDArray[Any]) -> Floats:
    return np.where(dosages == MISSING, np.float32(np.nan), dosages)
