"""PLINK 2 binary genotypes: .pgen with .pvar and .psam."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.io.genotypes.allele_indices import split_by_allele
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.libraries import SharedReader, extra
from mmr2.io.genotypes.plink.filesets import is_of_format, open_fileset
from mmr2.io.genotypes.plink.samples import read_psam
from mmr2.io.genotypes.plink.variants import markers_in_use, read_pvar
from mmr2.io.text.signatures import magic
from mmr2.io.types import Genotypes, Source
from mmr2.notes import about
from mmr2.wording import counted


@dataclass(frozen=True)
class PgenDosages:
    """Copies of ALT, or its dosage, decoded from the file on demand."""

    reader: SharedReader
    shape: tuple[int, int]
    split: tuple[Ints, Ints] | None
    """Each marker's variant and allele, if some variant has several ALT alleles."""

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        """A new float32 (markers, samples) array."""
        stop = max(start, min(stop, self.shape[0]))
        values = np.empty((stop - start, self.shape[1]), np.float32)
        with self.reader.borrowed() as reader:
            if self.split:
                for row, variant, allele in zip(
                    values, *(part[start:stop] for part in self.split), strict=True
                ):
                    reader.read_dosages(variant, row, allele)
            elif len(values):
                reader.read_dosages_range(start, stop, values)
        values = values if samples is None else values.take(samples, axis=1)
        np.putmask(values, values < 0, np.nan)
        return values


def recognises(file: GenotypeFile) -> bool:
    return is_of_format(file.path, "pgen")


def read(file: GenotypeFile) -> Genotypes:
    """A variant with several ALT alleles gives a marker for each."""
    fileset = open_fileset(file.path, "pgen", file.options.ploidy)
    pgen, pvar, psam = paths = fileset.calls, fileset.member(".pvar", ".bim"), fileset.member(".psam", ".fam")
    extra("pgenlib", "pgen", pgen)
    variants, (samples, pairs, traits) = read_pvar(pvar, file.options), read_psam(psam, file.options)
    alternates = pc.split_pattern(variants.effect, ",")
    counts = np.asarray(pc.list_value_length(alternates))
    _check_header(paths, len(counts), len(samples))
    split, offsets, notes = None, None, []
    if several := int((counts > 1).sum()):
        split, offsets = split_by_allele(counts), np.r_[0, np.cumsum(counts + 1)].astype(np.uintp)
        variants = variants.split(split[0], alternates.flatten(), pc.take(variants.other, split[0]))
        text = f"{counted(several, 'variant')} with several ALT alleles became a marker for each."
        notes.append(about(str(pgen), text))
    reader = SharedReader(partial(_open, len(samples), len(counts), offsets), pgen)
    stored = PgenDosages(reader, (len(variants.names), len(samples)), split)
    stored.read(stored.shape[0] - 1, stored.shape[0])  # a truncated file fails here, and not late in a scan
    markers, dosages, skipped = markers_in_use(variants, stored, pvar)
    source = Source(str(pgen), "PLINK .pgen", paths, (*notes, *skipped))
    return Genotypes(samples, markers, dosages, source, traits=traits, pairs=pairs)


def _open(samples: int, variants: int, offsets: Ints | None, path: Path) -> Any:
    library = extra("pgenlib", "pgen", path)
    return library.PgenReader(os.fsencode(path), samples, variants, allele_idx_offsets=offsets)


def _check_header(paths: tuple[Path, Path, Path], variants: int, samples: int) -> None:
    pgen, pvar, psam = paths
    if not (start := magic(pgen, 11)).startswith(b"\x6c\x1b") or len(start) < 4:
        raise InputError(f"{pgen} is not a PLINK .pgen file: it starts with {start[:3]!r}.")
    stated = [int.from_bytes(start[at : at + 4], "little") for at in (3, 7)]
    if start[2] in (0x02, 0x03, 0x04, 0x10, 0x11) and stated != [variants, samples]:
        raise InputError(
            f"{pgen} has {counted(stated[0], 'variant')} of {counted(stated[1], 'individual')}, but "
            f"{pvar} lists {variants:,} and {psam} {samples:,}. Check that they belong together."
        )
