"""GT and DS as arrays. They are checked here, so that every parser meets only sound cells."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.arrays import Floats, Ints, Mask
from mmr2.io.genotypes.formats.vcf.parsers import parse_field
from mmr2.io.genotypes.formats.vcf.plain import ABSENT, UNKNOWN, plain_calls
from mmr2.io.genotypes.formats.vcf.records import FIXED, Records
from mmr2.io.options import MAX_PLOIDY
from mmr2.io.text.cells import matches, quoted
from mmr2.io.text.files import TextFile

_UNKNOWN_ALLELE = 30_000
_ALLELE = r"(?:[0-9]{1,4}|\.)"
_DOSAGE = r"(?:[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|(?i:nan))|\.)?"
# Some programs write a missing call as -1/-1, or as nothing.
_VALID = {"GT": rf"(?:{_ALLELE}(?:[/|]{_ALLELE})*|-1(?:[/|]-1)*)?", "DS": rf"{_DOSAGE}(?:,{_DOSAGE})*"}


class HigherPloidyError(Exception):
    """A call has more alleles than any before it, so the file must be read again."""


def uneven_records(planes: Ints) -> Mask:
    """The records with a call that has its first allele but not its last."""
    return np.asarray(((planes[0] >= 0) & (planes[-1] < 0)).any(axis=1))


class FieldParser:
    """Parses the samples' fields in the records of one file."""

    def __init__(self, file: TextFile, samples: pd.Index, ploidy: int) -> None:
        self._file, self._samples, self._ploidy = file, samples, ploidy

    def dosages(self, records: Records, alternates: int) -> Floats:
        """DS as (records, samples, alternates), with NaN where it is missing."""
        self._check(records, "DS")
        return parse_field(records, "DS", len(self._samples), alternates)

    def calls(self, records: Records, alternates: int) -> Ints:
        """GT as allele indices (ploidy, records, samples), negative where missing."""
        dtype = "i1" if alternates < 10 else "i2"
        planes, plain = plain_calls(records.lines, len(self._samples), self._ploidy)
        planes = planes.astype(dtype, copy=False)
        if (chosen := ~(plain & matches(records.fields[8], "^GT(:|$)"))).any():
            parsed = self._parse_calls(_without_leading_phase(records.only(chosen)))
            # An allele beyond ALT must not wrap round into it.
            planes[:, chosen] = np.minimum(parsed, np.iinfo(dtype).max)
        return planes

    def _parse_calls(self, records: Records) -> Ints:
        """What `plain_calls` gives, for any records."""
        self._check(records, "GT")
        # One more allele than expected is asked for, or a longer call would be cut short.
        planes = self._alleles(records, self._ploidy + 1).copy()
        if planes[-1].max() >= 0:
            self._raise_ploidy(records)
        planes = planes[:-1]
        if (uneven := uneven_records(planes)).any():
            # The parsers give the same for a haploid 1 and a half-missing 1/., so the dot is made a number.
            some, unknown = records.only(uneven), str(_UNKNOWN_ALLELE).encode()
            lines = [
                line.replace(b"/.", b"/" + unknown).replace(b"|.", b"|" + unknown) for line in some.lines
            ]
            later = self._alleles(some._replace(lines=lines), self._ploidy)[1:]
            planes[1:, uneven] = np.select([later == _UNKNOWN_ALLELE, later < 0], [UNKNOWN, ABSENT], later)
        return planes

    def _raise_ploidy(self, records: Records) -> None:
        called = self._alleles(records, MAX_PLOIDY + 1) >= 0
        ploidy = int(np.flatnonzero(called.any(axis=(1, 2)))[-1]) + 1
        if self._file.options.ploidy or ploidy > MAX_PLOIDY:
            line = int(records.numbers[called[ploidy - 1].any(axis=1)][0])
            raise self._file.error(
                line, f"a call has {ploidy} alleles, more than the ploidy. Check --ploidy."
            )
        raise HigherPloidyError(ploidy)

    def _alleles(self, records: Records, size: int) -> Ints:
        return np.moveaxis(parse_field(records, "GT", len(self._samples), size), 2, 0)

    def _check(self, records: Records, field: str) -> None:
        """Refuse the first cell whose field is malformed."""
        places, lines = records.places(field), pa.array(records.lines, pa.large_binary())
        sound = np.ones(len(places), bool)
        for place in np.unique(places):
            pattern = rf"^[^\t]*(?:\t[^\t]*){{{FIXED - 1}}}(?:\t{_cell_pattern(field, place)})*$"
            sound[places == place] = matches(lines.filter(places == place), pattern)
        for row in np.flatnonzero(~sound):
            cells = records.lines[row].decode(errors="replace").split("\t")[FIXED:]
            for sample, cell in zip(self._samples, cells, strict=True):
                if not re.fullmatch(_cell_pattern(field, places[row]), cell):
                    value = quoted(cell.split(":")[places[row]])
                    problem = f"{field} of {quoted(sample)} is {value}. Correct it, or write '.'."
                    raise self._file.error(int(records.numbers[row]), problem)


def _cell_pattern(field: str, place: int) -> str:
    """A sample's cell that has a sound value at ``place``, or ends before it."""
    return r"(?:[^\t:]*(?::" * place + rf"{_VALID[field]}(?::[^\t]*)?" + ")?)" * place


def _without_leading_phase(records: Records) -> Records:
    """From VCF 4.4 the first allele may have a phase mark too, as in /0/1. scikit-allel counts one more."""
    return records._replace(
        lines=[re.sub(rb"[/|](?<=[\t:].)(?=[0-9.])", b"", line) for line in records.lines]
    )
