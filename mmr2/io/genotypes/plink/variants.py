"""PLINK's tables of variants (.bim, .pvar and .map), and its rules for them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mmr2.arrays import Floats, Ints
from mmr2.io.genotypes.markers import marker_table, name_by_allele, parse_positions, place_names
from mmr2.io.options import WHITESPACE, ReadOptions
from mmr2.io.text.cells import Cells, to_mask
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.traits.plink import plink_columns
from mmr2.io.types import Dosages
from mmr2.notes import Note, about
from mmr2.wording import counted, listed

_PVAR_COLUMNS = ("#CHROM", "ID", "POS", "ALT", "REF")


class Variants(NamedTuple):
    """Columns with a cell for each variant. ``effect`` may list several alleles in a .pvar."""

    chrom: Cells
    names: Cells
    pos: Cells
    effect: Cells | None = None
    other: Cells | None = None

    def split(self, rows: Ints, effect: Cells, other: Cells) -> "Variants":
        """A marker for each counted allele; ``rows`` are their variants."""
        names = name_by_allele(place_names(self.names, self.chrom, self.pos).take(rows), rows, effect)
        return Variants(self.chrom.take(rows), names, self.pos.take(rows), effect, other)


def read_bim(path: Path, options: ReadOptions) -> Variants:
    """A1 is the effect allele."""
    if regular := _regular_bim(path):
        return regular
    columns = plink_columns(path, options, 5)
    chrom, names, *_, pos, effect, other = columns.arrays[:6]
    return Variants(chrom, names, parse_positions(pos, columns.lines, str(path), columns.note), effect, other)


def _regular_bim(path: Path) -> Variants | None:
    """A .bim exactly as PLINK writes it, which pyarrow reads fastest."""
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
    return Variants(*(column.combine_chunks() for column in table.columns))


def read_plink_map(path: Path, options: ReadOptions, note: Callable[[str], None]) -> Variants:
    """Chromosome, name, centimorgans if there are four columns, and position."""
    columns = plink_columns(path, options, 3)
    chrom, names, *_, pos = columns.arrays[:4]
    return Variants(chrom, names, parse_positions(pos, columns.lines, str(path), note))


def read_pvar(path: Path, options: ReadOptions) -> Variants:
    """ALT is the effect allele. Without a #CHROM line the columns are those of a .bim."""
    file = TextFile(path, replace(options, separator=None))
    header = next(((number, line) for number, line in file.head if line.startswith("#CHROM")), None)
    if header is None:
        return read_bim(path, options)
    number, names = header[0], header[1].split()
    if absent := [name for name in _PVAR_COLUMNS if name not in names]:
        raise file.error(
            number, f"the header lacks {listed(absent)}. Write it again with plink2 --make-pgen."
        )
    table, parts = Delimited(file, separator="\t" if "\t" in header[1] else WHITESPACE), []
    for block in table.blocks(number + 1, len(names)):
        chrom, ids, pos, alt, ref = (block.column(names.index(name)) for name in _PVAR_COLUMNS)
        parts.append((chrom, ids, parse_positions(pos, block.lines, file.name, file.note), alt, ref))
    if not parts:
        raise file.error(number, "there is a header but no variants below it.")
    return Variants(*map(pa.concat_arrays, zip(*parts, strict=True)))


def markers_in_use(
    variants: Variants, dosages: Dosages, name: str | Path, zero_is_allele: bool = False
) -> tuple[pd.DataFrame, Dosages, tuple[Note, ...]]:
    """The markers and dosages as PLINK takes them: 0 is no allele, and a negative position is no variant."""
    chrom, names, pos, effect, other = variants
    if not zero_is_allele:
        effect, other = (pc.if_else(pc.equal(a, "0"), None, a) for a in (effect, other))
    markers = marker_table(names, chrom=chrom, pos=pos, effect=effect, other=other)
    skipped = to_mask(pc.less(pos, 0))
    if not skipped.any() or skipped.all():  # where all are negative, that is a code for an unknown place
        return markers, dosages, ()
    note = Note(
        f"left out {counted(int(skipped.sum()), 'marker')} with a negative position, as PLINK does: "
        f"{listed(markers['marker'][skipped], 3)}.",
        "A position of 0 keeps a marker.",
    )
    kept = _SomeMarkers(dosages, np.flatnonzero(skipped))
    return markers[~skipped].reset_index(drop=True), kept, (about(str(name), note),)


@dataclass(frozen=True)
class _SomeMarkers:
    stored: Dosages
    skipped: Ints

    @property
    def shape(self) -> tuple[int, int]:
        return self.stored.shape[0] - len(self.skipped), self.stored.shape[1]

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        wanted = np.arange(start, min(stop, self.shape[0]))
        rows = wanted + np.searchsorted(self.skipped - np.arange(len(self.skipped)), wanted, side="right")
        values, done = (
            np.empty((len(rows), self.shape[1] if samples is None else len(samples)), np.float32),
            0,
        )
        while done < len(rows):  # in spans no longer than that asked for, however wide the gaps
            some = rows[done : np.searchsorted(rows, rows[done] + len(rows))]
            block = self.stored.read(int(some[0]), int(some[-1]) + 1, samples)
            block.take(some - some[0], axis=0, out=values[done : done + len(some)], mode="clip")
            done += len(some)
        return values
