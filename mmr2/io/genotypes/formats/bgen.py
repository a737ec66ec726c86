"""BGEN 1.1 to 1.3: genotype probabilities, with IDs in the file or in a .sample beside it."""

from dataclasses import dataclass
from itertools import combinations_with_replacement, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.io.genotypes.allele_indices import split_by_allele
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.libraries import SharedReader, extra, reading
from mmr2.io.genotypes.markers import marker_table
from mmr2.io.genotypes.plink.filesets import is_of_format, open_fileset
from mmr2.io.genotypes.plink.samples import Samples, read_oxford_sample
from mmr2.io.genotypes.plink.variants import Variants
from mmr2.io.id_column import numbered, sample_ids
from mmr2.io.options import MAX_PLOIDY, ReadOptions
from mmr2.io.text.cells import strings
from mmr2.io.text.signatures import magic
from mmr2.io.types import Genotypes, Source
from mmr2.notes import Note, about
from mmr2.wording import counted, listed

_PROBED = 100
"""The ploidy is known only by unpacking a variant, which is done for about so many."""
_BATCH = 2**16


@dataclass(frozen=True)
class BgenDosages:
    """Expected copies, decoded from the file on demand. Shorter calls are scaled up to the ploidy."""

    reader: SharedReader
    shape: tuple[int, int]
    ploidy: int
    places: Ints
    """For each marker: its variant, its allele, and where the variant starts in the file."""

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        """A new float32 (markers, samples) array."""
        places, path = self.places[start:stop].tolist(), self.reader.path
        values = np.empty((len(places), self.shape[1] if samples is None else len(samples)), np.float32)
        with self.reader.borrowed() as reader:
            for row, (index, allele, offset) in zip(values, places, strict=True):
                if index >= len(reader) or (variant := reader[index]).fileoffset != offset:
                    raise InputError(f"{path}.bgi is the index of another file. Make it again with bgenix.")
                if (sizes := variant.ploidy).max() > self.ploidy:
                    raise InputError(
                        f"{path}: {variant.rsid} has a call of {sizes.max()} alleles, but the ploidy was "
                        f"taken as {self.ploidy}. Give --ploidy."
                    )
                copies = _copies(variant, allele, sizes, self.ploidy)
                row[:] = copies if samples is None else copies[samples]
        return np.clip(values, 0, self.ploidy, out=values)


def _copies(variant: Any, allele: int, sizes: Ints, ploidy: int) -> Floats:
    count = len(variant.alleles)
    if count == 2 and (sizes == 2).all():
        return np.asarray((2 - variant.alt_dosage) * (ploidy / 2))
    probabilities, values = variant.probabilities, np.full(len(sizes), np.nan, np.float32)
    for size in np.unique(sizes[sizes > 0]).tolist():
        if variant.is_phased:  # each haplotype has a probability for each allele
            copies = [int(each == allele) for each in range(count)] * size
        else:  # the genotypes are ordered by their highest allele, then by the next
            calls = sorted(combinations_with_replacement(range(count), size), key=lambda call: call[::-1])
            copies = [call.count(allele) for call in calls]
        values[sizes == size] = probabilities[sizes == size, : len(copies)] @ copies * (ploidy / size)
    return values


def recognises(file: GenotypeFile) -> bool:
    return is_of_format(file.path, "bgen")


def read(file: GenotypeFile) -> Genotypes:
    """The first of two alleles is counted, which is ALT as PLINK 2 writes it; of more, each but the first."""
    fileset = open_fileset(file.path, "bgen")
    path, beside = fileset.calls, fileset.find(".sample")
    _check_header(path)
    with reading(path), _open(path) as reader:
        n, inside = reader.header.nsamples, reader.samples if reader.header.has_sample_ids else None
        variants, places, ploidy = _variants(reader, path)
    (samples, pairs, traits), notes = _samples(path, n, inside, beside, file.options)
    ploidy = file.options.ploidy or ploidy
    dosages = BgenDosages(SharedReader(_open, path), (len(places), n), ploidy, places)
    chrom, names, pos, effect, other = variants
    markers = marker_table(names, chrom=chrom, pos=pos, effect=effect, other=other)
    if several := int((places[:, 1] == 2).sum()):
        notes.append(f"{counted(several, 'variant')} with several further alleles became a marker for each.")
    paths = (path, *filter(None, [beside]))
    source = Source(str(path), "BGEN", paths, tuple(about(str(path), note) for note in notes))
    return Genotypes(samples, markers, dosages, source, ploidy, bool(beside or inside), traits, pairs)


def _open(path: Path) -> Any:
    return extra("bgen", "bgen", path).BgenReader(str(path.resolve()), delay_parsing=True)


def _check_header(path: Path) -> None:
    """The library trusts these numbers, and sets memory aside by them."""
    start, size = magic(path, 20), path.stat().st_size
    offset, _, variants, samples = (int.from_bytes(start[at : at + 4], "little") for at in range(0, 16, 4))
    if start[16:] not in (b"bgen", bytes(4)):
        raise InputError(f"{path} is not a BGEN file: it starts with {start[:8]!r}.")
    limits.check_individuals(samples, str(path))
    if not variants or not samples:
        raise InputError(f"{path} has no {'individuals' if variants else 'variants'}.")
    if offset + variants > size:
        raise InputError(f"{path} is truncated or damaged: it is too short for its header. Copy it again.")


def _variants(reader: Any, path: Path) -> tuple[Variants, Ints, int]:
    """The markers, their places and the ploidy."""
    total, parts, ploidy = reader.header.nvariants, [], 1
    for start in range(0, total, _BATCH):
        rows = []
        for index, variant in enumerate(islice(reader, min(_BATCH, total - start)), start):
            if index % (total // _PROBED + 1) == 0 or index == total - 1:
                ploidy = max(ploidy, int(variant.ploidy.max()))
            name = variant.varid if variant.rsid in ("", ".") else variant.rsid
            rows.append((variant.chrom, name, variant.pos, variant.alleles, variant.fileoffset))
        parts.append(_split(rows, start))
    if ploidy > MAX_PLOIDY:
        raise InputError(f"{path} has calls of {ploidy} alleles, and the limit is {MAX_PLOIDY}.")
    variants, places = zip(*parts, strict=True)
    return Variants(*map(pa.concat_arrays, zip(*variants, strict=True))), np.concatenate(places), ploidy


def _split(described: list[tuple[str, str, int, list[str], int]], start: int) -> tuple[Variants, Ints]:
    chrom, names, pos, alleles, offsets = zip(*described, strict=True)
    counts = np.array([len(each) for each in alleles])
    rows, chosen = split_by_allele(counts - 1)
    chosen[counts[rows] <= 2] = 0
    effect = strings(alleles[row][k] for row, k in zip(rows, chosen, strict=True))
    other = strings(alleles[row][0 if k else -1] for row, k in zip(rows, chosen, strict=True))
    # BGEN 1.1 writes chromosomes with two digits.
    chromosomes = strings(
        name.removeprefix("0") if len(name) == 2 and name.isdigit() else name for name in chrom
    )
    variants = Variants(chromosomes, strings(names), pa.array(pos, pa.int64())).split(rows, effect, other)
    return variants, np.column_stack([rows + start, chosen, np.array(offsets)[rows]])


def _samples(
    path: Path, n: int, inside: list[str] | None, beside: Path | None, options: ReadOptions
) -> tuple[Samples, list[str]]:
    """The .sample's individuals, or else those named ``inside`` the BGEN."""
    if beside is None:
        if inside:
            return Samples(sample_ids(inside, str(path)), None, None), []
        note = Note("it has no IDs.", f"Put {path.stem}.sample beside it, or give --ids.")
        return Samples(numbered(n), None, None), [note]
    samples = read_oxford_sample(beside, options)
    if len(samples.ids) != n:
        raise InputError(
            f"{path} has {counted(n, 'individual')} but {beside} has {len(samples.ids):,}. "
            "Check that they belong together."
        )
    if not inside:
        return samples, []
    pairs = [] if samples.pairs is None else list(samples.pairs)
    spellings = [list(samples.ids), *zip(*((i, f"{f}_{i}", f"{f} {i}", f) for f, i in pairs), strict=True)]
    if any(list(ids) == inside for ids in spellings):
        return samples, []
    if any(_is_reordered(inside, pd.Index(ids)) for ids in spellings):
        raise InputError(
            f"{path} has the individuals {listed(inside, 3)}, and {beside} has them in another order. "
            "Put the .sample in the BGEN's order, or move it away to use the BGEN's own IDs."
        )
    return samples, [f"the IDs are those of {beside}, not its own ({listed(inside, 3)})."]


def _is_reordered(inside: list[str], ids: pd.Index) -> bool:
    return bool(ids.is_unique and (ids.isin(inside) & (ids != inside)).any())
