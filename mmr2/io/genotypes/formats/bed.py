"""PLINK 1 binary genotypes: .bed with .bim and .fam."""

import gzip
import os
import shutil
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.io.genotypes.dosages import Scratch, read_bytes
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.markers import marker_table, parse_positions
from mmr2.io.options import ReadOptions
from mmr2.io.text.cells import Cells
from mmr2.io.text.files import existing_file
from mmr2.io.text.signatures import magic
from mmr2.io.traits.plink import plink_columns, read_fam
from mmr2.io.types import Genotypes, Source

_MAGIC = b"\x6c\x1b\x01"
_SUFFIXES = (".bed", ".bim", ".fam")
# A byte holds four calls, the first in its lowest bits: 00 is A1/A1, 01 missing, 10 A1/A2 and 11 A2/A2.
_CALLS = np.array([2, np.nan, 1, 0], np.float32)[(np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3]
_DECODED_BYTES = 2**15


@dataclass(frozen=True)
class BedDosages:
    """Copies of A1, decoded from the file on demand."""

    path: Path
    shape: tuple[int, int]
    scratch: Scratch | None = None
    """Keeps the unpacked copy of a gzipped file alive."""

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        """A new float32 (markers, samples) array."""
        n, count = self.shape[1], max(0, min(stop, self.shape[0]) - start)
        width = (n + 3) // 4
        packed = read_bytes(self.path, len(_MAGIC) + start * width, count * width).reshape(count, width)
        values = np.empty((count, n if samples is None else len(samples)), np.float32)
        # A few markers at a time, so that the padded calls stay in the cache until they are copied out.
        step = max(1, _DECODED_BYTES // width)
        for first in range(0, count, step):
            rows, out = packed[first : first + step], values[first : first + step]
            if samples is None and n % 4 == 0:
                _CALLS.take(rows, axis=0, out=out.reshape(len(rows), width, 4), mode="clip")
                continue
            calls = _CALLS.take(rows, axis=0, mode="clip").reshape(len(rows), -1)
            out[:] = calls[:, :n] if samples is None else calls.take(samples, axis=1)
        return values


def bed_path(source: str | os.PathLike[str]) -> Path | None:
    """The .bed file that a path stands for, with any of the three suffixes or none."""
    path = Path(os.path.expanduser(source))  # noqa: PTH111
    if path.suffix == ".gz" and Path(path.stem).suffix in _SUFFIXES:
        path = path.with_suffix("")
    if path.suffix in _SUFFIXES:
        return path.with_suffix(".bed")
    if os.path.isfile(path):  # noqa: PTH113 - unlike Path's, it never raises
        return path if magic(existing_file(path)).startswith(_MAGIC) else None
    return Path(f"{path}.bed") if any(map(os.path.isfile, (f"{path}.bed", f"{path}.bed.gz"))) else None


def recognises(file: GenotypeFile) -> bool:
    return bed_path(file.path) is not None


def read(file: GenotypeFile) -> Genotypes:
    """Read the marker and sample tables, and check the .bed against them."""
    path, options = bed_path(file.path) or Path(file.path), file.options
    bed, bim, fam = paths = tuple(_member(path, suffix) for suffix in _SUFFIXES)
    samples, pairs, traits = read_fam(fam, options)
    markers = read_bim(bim, options)
    if options.ploidy not in (None, 2):
        raise InputError(f"{bed} holds diploid calls, but --ploidy is {options.ploidy}. Leave it out.")
    scratch = _unpacked(bed) if magic(bed).startswith(b"\x1f\x8b") else None
    dosages = BedDosages(scratch.path if scratch else bed.resolve(), (len(markers), len(samples)), scratch)
    _check_bed(dosages, bed)
    return Genotypes(
        samples, markers, dosages, Source(str(bed), "PLINK .bed", paths), traits=traits, pairs=pairs
    )


def _member(bed: Path, suffix: str) -> Path:
    path = bed if suffix == ".bed" else bed.with_suffix(suffix)
    for candidate in (path, Path(f"{path}.gz")):
        if candidate.is_file():
            return existing_file(candidate)
    raise InputError(f"{path} does not exist. PLINK genotypes are a .bed, a .bim and a .fam side by side.")


def _unpacked(bed: Path) -> Scratch:
    scratch = Scratch()
    try:
        with gzip.open(bed) as packed, scratch.path.open("wb") as stream:
            shutil.copyfileobj(packed, stream)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{bed} could not be unpacked into {scratch.path.parent}: {error}.") from None
    return scratch


def _check_bed(dosages: BedDosages, bed: Path) -> None:
    (markers, samples), start = dosages.shape, magic(dosages.path)[:3]
    if start == b"\x6c\x1b\x00":
        raise InputError(f"{bed} is in PLINK's old sample-major order. Rewrite it with plink --make-bed.")
    if start != _MAGIC:
        raise InputError(f"{bed} is not a PLINK .bed file: it starts with {start!r}.")
    expected, size = len(_MAGIC) + markers * ((samples + 3) // 4), dosages.path.stat().st_size
    if size != expected:
        raise InputError(
            f"{bed} has {size:,} bytes, but the {markers:,} markers of its .bim and {samples:,} individuals "
            f"of its .fam need {expected:,}. It is truncated, or the three files do not belong together."
        )


def read_bim(path: Path, options: ReadOptions) -> pd.DataFrame:
    """The markers of a .bim file. A1 is the effect allele."""
    chrom, names, pos, effect, other = _regular_bim(path) or _irregular_bim(path, options)
    effect, other = (pc.if_else(pc.equal(a, "0"), pa.scalar(None, a.type), a) for a in (effect, other))
    return marker_table(names, chrom=chrom, pos=pos, effect=effect, other=other)


def _regular_bim(path: Path) -> list[Cells] | None:
    """The columns of a .bim exactly as PLINK writes it, which pyarrow reads fastest."""
    text = pa.large_string()
    types = {"chrom": text, "marker": text, "pos": pa.int64(), "a1": text, "a2": text}
    try:
        table = pyarrow.csv.read_csv(
            path,
            pyarrow.csv.ReadOptions(column_names=["chrom", "marker", "cm", "pos", "a1", "a2"]),
            pyarrow.csv.ParseOptions(delimiter="\t", quote_char=False),
            pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types)),
        )
    except (pa.ArrowInvalid, OSError):
        return None
    return [column.combine_chunks() for column in table.columns]


def _irregular_bim(path: Path, options: ReadOptions) -> list[Cells]:
    columns = plink_columns(path, options, 5)
    chrom, names, *_, pos, effect, other = columns.arrays[:6]
    return [chrom, names, parse_positions(pos, columns.lines, str(path), columns.note), effect, other]
