"""PLINK 1 binary genotypes: .bed with .bim and .fam."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.io.genotypes.dosages import Scratch, read_bytes
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.plink.filesets import COMPRESSED, fileset_of, is_of_format, open_fileset
from mmr2.io.genotypes.plink.variants import markers_in_use, read_bim
from mmr2.io.text.signatures import DAMAGE, magic, unpacked
from mmr2.io.traits.plink import read_fam
from mmr2.io.types import Genotypes, Source

_MAGIC = b"\x6c\x1b\x01"
# A byte holds four calls, the first in its lowest bits: 00 is A1/A1, 01 missing, 10 A1/A2 and 11 A2/A2.
_CALLS = np.array([2, np.nan, 1, 0], np.float32)[(np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3]
_DECODED_BYTES = 2**15


@dataclass(frozen=True)
class BedDosages:
    """Copies of A1, decoded from the file on demand."""

    path: Path
    shape: tuple[int, int]
    scratch: Scratch | None = None
    """Keeps the unpacked copy of a compressed file alive."""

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
    fileset = fileset_of(source)
    return fileset.calls if fileset and fileset.format == "bed" else None


def recognises(file: GenotypeFile) -> bool:
    return is_of_format(file.path, "bed")


def read(file: GenotypeFile) -> Genotypes:
    """Read the marker and sample tables, and check the .bed against them."""
    fileset = open_fileset(file.path, "bed", file.options.ploidy)
    bed, bim, fam = paths = fileset.calls, fileset.member(".bim"), fileset.member(".fam")
    samples, pairs, traits = read_fam(fam, file.options)
    variants = read_bim(bim, file.options)
    scratch = _unpacked(bed) if bed.suffix in COMPRESSED or magic(bed).startswith(b"\x1f\x8b") else None
    stored = BedDosages(
        scratch.path if scratch else bed.resolve(), (len(variants.names), len(samples)), scratch
    )
    _check_bed(stored, bed)
    markers, dosages, notes = markers_in_use(variants, stored, bim)
    source = Source(str(bed), "PLINK .bed", paths, notes)
    return Genotypes(samples, markers, dosages, source, traits=traits, pairs=pairs)


def _unpacked(bed: Path) -> Scratch:
    scratch = Scratch()
    try:
        with unpacked(bed, str(bed)) as packed, scratch.path.open("wb") as stream:
            shutil.copyfileobj(packed, stream)
    except DAMAGE as error:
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
