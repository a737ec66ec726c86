"""GT and DS as arrays. scikit-allel parses all but the plainest calls; what it lets by is checked here."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mmr2.arrays import Floats, Ints, Mask
from mmr2.io.genotypes.formats.vcf.plain import ABSENT, UNKNOWN, plain_calls
from mmr2.io.genotypes.formats.vcf.records import FIXED, Records
from mmr2.io.options import MAX_PLOIDY
from mmr2.io.text.cells import matches, quoted
from mmr2.io.text.files import TextFile

_HEADER = (
    b'##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
    b'##FORMAT=<ID=DS,Number=A,Type=Float,Description="">\n'
    b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT"
)
_UNKNOWN_ALLELE = 30_000
_VALID = {
    "GT": re.compile(rb"[/|]?([0-9]{1,4}|\.)([/|]([0-9]{1,4}|\.))*"),
    "DS": re.compile(rb"[0-9.eE,+-]*"),
}


class HigherPloidyError(Exception):
    """A call has more alleles than any before it, so the file must be read again."""


def uneven_records(planes: Ints) -> Mask:
    """The records with a call that has its first allele but not its last."""
    return np.asarray(((planes[0] >= 0) & (planes[-1] < 0)).any(axis=1))


class FieldParser:
    """Parses the samples' fields in the records of one file."""

    def __init__(self, file: TextFile, samples: pd.Index, ploidy: int) -> None:
        self._file, self._samples, self._ploidy = file, samples, ploidy
        self._header = _HEADER + b"\ts" * len(samples) + b"\n"

    def dosages(self, records: Records, alternates: int) -> Floats:
        """DS as (records, samples, alternates), with NaN where it is missing."""
        return self._parse(records, "DS", alternates, "f4")

    def calls(self, records: Records, alternates: int) -> Ints:
        """GT as allele indices (ploidy, records, samples), negative where missing."""
        dtype = "i1" if alternates < 10 else "i2"
        planes, plain = plain_calls(records.lines, len(self._samples), self._ploidy)
        planes = planes.astype(dtype, copy=False)
        if (chosen := ~(plain & matches(records.fields[8], "^GT(:|$)"))).any():
            planes[:, chosen] = self._parse_calls(_without_leading_phase(records.only(chosen)), dtype)
        return planes

    def _parse_calls(self, records: Records, dtype: str) -> Ints:
        """What `plain_calls` gives, for any records."""
        # One more allele than expected is asked for, or a longer call would be cut short.
        planes = np.moveaxis(self._parse(records, "GT", self._ploidy + 1, dtype), 2, 0).copy()
        if planes[-1].max() >= 0:
            self._raise_ploidy(records)
        planes = planes[:-1]
        if (uneven := uneven_records(planes)).any():
            # scikit-allel gives the same for a haploid 1 and a half-missing 1/., so the dot is made a number.
            some, unknown = records.only(uneven), str(_UNKNOWN_ALLELE).encode()
            lines = [
                line.replace(b"/.", b"/" + unknown).replace(b"|.", b"|" + unknown) for line in some.lines
            ]
            later = np.moveaxis(self._parse(some._replace(lines=lines), "GT", self._ploidy, "i2"), 2, 0)[1:]
            planes[1:, uneven] = np.select([later == _UNKNOWN_ALLELE, later < 0], [UNKNOWN, ABSENT], later)
        return planes

    def _raise_ploidy(self, records: Records) -> None:
        called = self._parse(records, "GT", MAX_PLOIDY + 1, "i2") >= 0
        ploidy = int(np.flatnonzero(called.any(axis=(0, 1)))[-1]) + 1
        if self._file.options.ploidy or ploidy > MAX_PLOIDY:
            line = int(records.numbers[called[:, :, ploidy - 1].any(axis=1)][0])
            raise self._file.error(
                line, f"a call has {ploidy} alleles, more than the ploidy. Check --ploidy."
            )
        raise HigherPloidyError(ploidy)

    def _parse(self, records: Records, field: str, size: int, dtype: str) -> NDArray[Any]:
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

    def _find_bad_cell(self, records: Records, field: str) -> None:
        for number, line in zip(records.numbers, records.lines, strict=True):
            keys, *cells = (cell.split(b":") for cell in line.split(b"\t")[FIXED - 1 :])
            for sample, cell in zip(self._samples, cells, strict=True):
                value = dict(zip(keys, cell, strict=False)).get(field.encode(), b".")
                if not _VALID[field].fullmatch(value) or (field == "DS" and not _are_numbers(value)):
                    problem = (
                        f"{field} of {quoted(sample)} is {quoted(value.decode())}. Correct it, or write '.'."
                    )
                    raise self._file.error(int(number), problem)


def _without_leading_phase(records: Records) -> Records:
    """From VCF 4.4 the first allele may have a phase mark too, as in /0/1. scikit-allel counts one more."""
    return records._replace(
        lines=[re.sub(rb"[/|](?<=[\t:].)(?=[0-9.])", b"", line) for line in records.lines]
    )


def _are_numbers(value: bytes) -> bool:
    try:
        return all(part in (b"", b".") or np.isfinite(float(part)) for part in value.split(b","))
    except ValueError:
        return False
