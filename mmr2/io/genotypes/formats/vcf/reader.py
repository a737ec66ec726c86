"""VCF. scikit-allel parses all but the plainest calls; what it would pass over in silence is checked here."""

import io
import re
import warnings
from collections import Counter
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mmr2.arrays import Floats, Ints, Mask
from mmr2.io import limits
from mmr2.io.genotypes.allele_indices import count_alleles, dosages_of_calls, split_by_allele
from mmr2.io.genotypes.coding import ValueRange
from mmr2.io.genotypes.dosages import MISSING, DosageWriter
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.formats.vcf.plain import ABSENT, UNKNOWN, plain_calls
from mmr2.io.genotypes.markers import marker_table, name_by_allele, parse_positions, place_names
from mmr2.io.id_column import sample_ids
from mmr2.io.options import MAX_PLOIDY
from mmr2.io.text.cells import Cells, matches, quoted
from mmr2.io.text.files import Chunk, TextFile
from mmr2.io.types import Genotypes
from mmr2.notes import Note
from mmr2.wording import counted

_FIXED = 9
_HEADER = (
    b'##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
    b'##FORMAT=<ID=DS,Number=A,Type=Float,Description="">\n'
    b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT"
)
_UNKNOWN_ALLELE = 30_000
_VALID = {
    "GT": re.compile(rb"[/|]?([0-9]{1,4}|\.)([/|]([0-9]{1,4}|\.))*"),
    "DS": re.compile(rb"[0-9.eE,+-]+"),
}
_NOTES = {
    "split": "{} with several ALT alleles became a marker for each.",
    "short": "{} had calls with fewer alleles than the ploidy, which were scaled up to it.",
    "other field": "{} lacked the field read from the others, and gave GT or DS in its place.",
    "filtered": "{} did not pass FILTER but will be used.",
}


class _HigherPloidyError(Exception):
    """A call has more alleles than any before it, so the file must be read again."""


class _Records(NamedTuple):
    """The lines of a chunk, and their first nine fields as columns."""

    numbers: Ints
    lines: list[bytes]
    fields: list[Cells]

    def only(self, chosen: Mask) -> "_Records":
        """Some of the lines, without their fields."""
        return _Records(self.numbers[chosen], list(compress(self.lines, chosen)), [])


def recognises(file: GenotypeFile) -> bool:
    """Whether a file starts as VCF does."""
    lines = [line for _, line in file.text.head]
    return lines[0].startswith("##fileformat=VCF") or any(
        line.startswith("#CHROM\tPOS\tID\tREF") for line in lines
    )


def read(source: GenotypeFile) -> Genotypes:
    """Read GT of any ploidy, or DS. A site with several ALT alleles gives a marker for each."""
    file = source.text
    line, samples = _samples(file)
    ploidy = file.options.ploidy or _first_ploidy(file, line)
    while True:
        try:
            return _Reader(file, samples, ploidy).read(line + 1)
        except _HigherPloidyError as found:
            ploidy = found.args[0]


def _samples(file: TextFile) -> tuple[int, pd.Index]:
    number, line = next((pair for pair in file.head if not pair[1].startswith("##")), file.head[-1])
    if not line.startswith("#CHROM"):
        raise file.error(number, "expected VCF's #CHROM line. Is the header whole?")
    ids = [name.strip() for name in line.rstrip().split("\t")[_FIXED:]]
    if not ids:
        raise file.error(number, "found no samples. VCF lists them after FORMAT, separated by tabs.")
    limits.check_individuals(len(ids), file.name)
    return number, sample_ids(ids, file.name)


def _first_ploidy(file: TextFile, header: int) -> int:
    """The most alleles in the first few calls; a longer call later on restarts the reading."""
    record = next((line for number, line in file.head if number > header), "")
    calls = (cell.split(":")[0] for cell in record.split("\t", 100)[_FIXED:100])
    return min(
        MAX_PLOIDY,
        max(
            (len(re.findall(r"[0-9]+", call)) for call in calls if re.fullmatch(r"[0-9/|]+", call)), default=1
        )
        or 1,
    )


class _Reader:
    def __init__(self, file: TextFile, samples: pd.Index, ploidy: int) -> None:
        self._file, self._samples, self._ploidy = file, samples, ploidy
        self._field = file.options.vcf_field
        self._header = _HEADER + b"\ts" * len(samples) + b"\n"
        self._seen, self._counts, self._has_calls = ValueRange(), Counter[str](), False

    def read(self, start: int) -> Genotypes:
        file, writer, parts = self._file, DosageWriter(), []
        for chunk in file.chunks(start):
            if records := self._records(chunk):
                alternates = pc.split_pattern(records.fields[4], ",")
                counts = np.asarray(pc.list_value_length(alternates)) - matches(records.fields[4], r"^\.$")
                writer.append(self._dosages(records, counts))
                parts.append(self._markers(records, alternates.flatten(), split_by_allele(counts)[0]))
        if not parts:
            raise file.error(start - 1, "there is a header but no records below it.")
        names, chrom, pos, effect, other = map(pa.concat_arrays, zip(*parts, strict=True))
        markers = marker_table(names, chrom=chrom, pos=pos, effect=effect, other=other)
        dosages, ploidy = writer.finish(), self._ploidy
        if not self._has_calls or self._seen.low <= self._seen.high:
            options = replace(
                file.options, geno_coding="dosage", ploidy=ploidy if self._has_calls else file.options.ploidy
            )
            dosages, ploidy = self._seen.recode(dosages, file.name, options, file.note)
        for kind, count in (+self._counts).items():
            file.note(_NOTES[kind].format(counted(count, "record")))
        return Genotypes(self._samples, markers, dosages, file.source(f"VCF ({self._field})"), ploidy)

    def _records(self, chunk: Chunk) -> _Records | None:
        numbered = [
            (n, line.rstrip())
            for n, line in enumerate(chunk.data.split(b"\n"), chunk.line)
            if line and not line.isspace()
        ]
        width = _FIXED + len(self._samples)
        for number, line in numbered:
            if (found := line.count(b"\t") + 1) != width:
                problem = f"the record has {counted(found, 'field')}, not {width:,}. Is the file truncated?"
                raise self._file.error(number, problem)
        if not numbered:
            return None
        if self._file.at_open_line and _last_call_is_cut(numbered[-1][1]):
            raise self._file.error(numbered[-1][0], "the last call is cut short. Is the file truncated?")
        numbers, lines = zip(*numbered, strict=True)
        columns = zip(*(line.split(b"\t", _FIXED)[:_FIXED] for line in lines), strict=True)
        fields = [pa.array(column, pa.large_binary()).cast(pa.large_string()) for column in columns]
        return _Records(np.array(numbers), list(lines), fields)

    def _markers(self, records: _Records, alternates: Cells, rows: Ints) -> list[Cells]:
        chrom, pos, names, reference = records.fields[:4]
        pos = parse_positions(pos, records.numbers, self._file.name, self._file.note)
        self._counts["split"] += int((np.bincount(rows) > 1).sum())
        self._counts["filtered"] += int((~matches(records.fields[6], r"^(PASS|\.)$")).sum())
        names = name_by_allele(place_names(names, chrom, pos).take(rows), rows, alternates)
        return [names, chrom.take(rows), pos.take(rows), alternates, reference.take(rows)]

    def _dosages(self, records: _Records, counts: Ints) -> NDArray[Any]:
        has = {name: matches(records.fields[8], f"(^|:){name}(:|$)") for name in _VALID}
        if (neither := ~(has["GT"] | has["DS"])).any():
            raise self._file.error(int(records.numbers[neither][0]), "FORMAT has neither GT nor DS.")
        if self._field is None:
            self._field = "GT" if has["GT"][0] else "DS"
            if has["GT"][0] and has["DS"][0]:
                self._file.note(Note("GT was read;", "--vcf-field DS reads the dosages instead."))
        self._counts["other field"] += int((~has[self._field]).sum())
        by_call = has["GT"] if self._field == "GT" else ~has["DS"]
        if by_call.all():
            return self._from_calls(records, counts)
        rows, alleles = split_by_allele(counts)
        values = self._from_dosages(records, rows, alleles)
        if by_call.any():
            called = self._from_calls(records, counts)[by_call[rows]]
            values[by_call[rows]] = np.where(called == MISSING, np.nan, called)
        return values

    def _from_dosages(self, records: _Records, rows: Ints, alleles: Ints) -> Floats:
        values = self._parse(records, "DS", int(alleles.max()), "f4")[rows, :, alleles - 1]
        self._seen.add(values.ravel(), lambda k: f"line {records.numbers[rows[k // values.shape[1]]]}")
        return values

    def _from_calls(self, records: _Records, counts: Ints) -> NDArray[Any]:
        self._has_calls = True
        planes = self._allele_indices(records, "i1" if counts.max() < 10 else "i2")
        rows, alleles = split_by_allele(counts)
        if (beyond := planes.max(axis=(0, 2)) > counts).any():
            raise self._file.error(int(records.numbers[beyond][0]), "a call names an allele that ALT lacks.")
        dosages = dosages_of_calls(planes, rows, alleles)
        if not (uneven := _uneven(planes)).any():
            return dosages
        values = np.where(dosages == MISSING, np.float32(np.nan), dosages)
        values[uneven[rows]] = self._from_uneven_calls(planes[:, uneven], *split_by_allele(counts[uneven]))
        return values

    def _allele_indices(self, records: _Records, dtype: str) -> Ints:
        """(ploidy, records, samples), negative where missing."""
        planes, plain = plain_calls(records.lines, len(self._samples), self._ploidy)
        planes = planes.astype(dtype, copy=False)
        if (chosen := ~(plain & matches(records.fields[8], "^GT(:|$)"))).any():
            planes[:, chosen] = self._parse_calls(records.only(chosen), dtype)
        return planes

    def _from_uneven_calls(self, planes: Ints, rows: Ints, alleles: Ints) -> Floats:
        """Calls that are short or partly missing; the short ones are scaled up to the ploidy."""
        missing = (planes[0] < 0) | (planes == UNKNOWN).any(axis=0)
        called = np.where(missing, np.nan, (planes >= 0).sum(axis=0))
        self._counts["short"] += int((called < self._ploidy).any(axis=1).sum())
        return np.asarray(count_alleles(planes, rows, alleles) * (self._ploidy / called[rows]))

    def _parse_calls(self, records: _Records, dtype: str) -> Ints:
        """What `plain_calls` gives, for any records."""
        # One more allele than expected is asked for, or a longer call would be cut short.
        planes = np.moveaxis(self._parse(records, "GT", self._ploidy + 1, dtype), 2, 0).copy()
        if planes[-1].max() >= 0:
            self._raise_ploidy(records)
        planes = planes[:-1]
        if (uneven := _uneven(planes)).any():
            # scikit-allel gives the same for a haploid 1 and a half-missing 1/., so the dot is made a number.
            numbers, lines, _ = records.only(uneven)
            unknown = str(_UNKNOWN_ALLELE).encode()
            lines = [line.replace(b"/.", b"/" + unknown).replace(b"|.", b"|" + unknown) for line in lines]
            marked = np.moveaxis(self._parse(_Records(numbers, lines, []), "GT", self._ploidy, "i2"), 2, 0)
            later = marked[1:]
            planes[1:, uneven] = np.select([later == _UNKNOWN_ALLELE, later < 0], [UNKNOWN, ABSENT], later)
        return planes

    def _raise_ploidy(self, records: _Records) -> None:
        called = self._parse(records, "GT", MAX_PLOIDY + 1, "i2") >= 0
        ploidy = int(np.flatnonzero(called.any(axis=(0, 1)))[-1]) + 1
        if self._file.options.ploidy or ploidy > MAX_PLOIDY:
            line = int(records.numbers[called[:, :, ploidy - 1].any(axis=1)][0])
            raise self._file.error(
                line, f"a call has {ploidy} alleles, more than the ploidy. Check --ploidy."
            )
        raise _HigherPloidyError(ploidy)

    def _parse(self, records: _Records, field: str, size: int, dtype: str) -> NDArray[Any]:
        """A FORMAT field as a (records, samples, size) array."""
        import allel

        name, count = f"calldata/{field}", len(records.lines)
        stream = io.BytesIO(self._header + b"\n".join([*records.lines, b""]))
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            chunks = allel.iter_vcf_chunks(
                stream, fields=[name], numbers={name: size}, types={name: dtype}, chunk_length=count
            )[3]
            values = next(iter(chunks))[0][name]
        if complaints:
            self._find_bad_cell(records, field)
        return np.asarray(values).reshape(count, len(self._samples), size)

    def _find_bad_cell(self, records: _Records, field: str) -> None:
        for number, line in zip(records.numbers, records.lines, strict=True):
            keys, *cells = (cell.split(b":") for cell in line.split(b"\t")[_FIXED - 1 :])
            for sample, cell in zip(self._samples, cells, strict=True):
                value = dict(zip(keys, cell, strict=False)).get(field.encode(), b".")
                if not _VALID[field].fullmatch(value) or (field == "DS" and not _are_numbers(value)):
                    problem = (
                        f"{field} of {quoted(sample)} is {quoted(value.decode())}. Correct it, or write '.'."
                    )
                    raise self._file.error(int(number), problem)


def _uneven(planes: Ints) -> Mask:
    """The records with a call that has its first allele but not its last."""
    return np.asarray(((planes[0] >= 0) & (planes[-1] < 0)).any(axis=1))


def _last_call_is_cut(line: bytes) -> bool:
    *others, last = (cell.split(b":")[0] for cell in line.split(b"\t")[_FIXED:])
    even = bool(others) and all(re.search(b"[/|]", call) for call in others)
    return last.endswith((b"/", b"|")) or (even and last.isdigit())


def _are_numbers(value: bytes) -> bool:
    try:
        return all(part == b"." or np.isfinite(float(part)) for part in value.split(b","))
    except ValueError:
        return False
