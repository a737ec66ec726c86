"""Genotypes: choosing the reader by content."""

from collections.abc import Collection
from pathlib import Path

from mmr2.io.genotypes.arrays import genotypes_of_calls, genotypes_of_frame
from mmr2.io.genotypes.formats.bed import bed_path, read_bed
from mmr2.io.genotypes.formats.named_formats import (
    is_bimbam,
    is_raw,
    is_tassel_numeric,
    read_bimbam,
    read_raw,
    read_tassel_numeric,
)
from mmr2.io.genotypes.formats.vcf import is_vcf, read_vcf
from mmr2.io.genotypes.marker_map import read_map, with_map
from mmr2.io.genotypes.orientation import KnownNames
from mmr2.io.genotypes.sets import genotype_sources, joined
from mmr2.io.genotypes.table import is_hapmap, read_genotype_table, read_hapmap
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.text.columns import TableSource, is_path
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.text.table import open_frame
from mmr2.io.types import Genotypes

_NAMED = {
    "hapmap": (is_hapmap, read_hapmap),
    "raw": (is_raw, read_raw),
    "tassel": (is_tassel_numeric, read_tassel_numeric),
    "bimbam": (is_bimbam, read_bimbam),
}


def read_genotypes(
    source: TableSource,
    *,
    map: TableSource | None = None,
    options: ReadOptions = DETECT,
    known_samples: Collection[str] = (),
) -> Genotypes:
    """Read genotypes in any supported format.

    Parameters
    ----------
    source
        A path; a list of paths or a pattern such as ``chr*.vcf.gz``; a DataFrame or array with a row for
        each individual; a scikit-allel GenotypeArray; or `Genotypes`.
    map
        Chromosomes and positions, joined by marker name.
    options
        Overrides for what is detected.
    known_samples
        IDs from the other inputs, which show which way round a table is.
    """
    places = None if map is None else read_map(map, options)
    known = KnownNames(known_samples, () if places is None else places.markers["marker"])
    genotypes = joined([_read_one(part, options, known) for part in genotype_sources(source)])
    return genotypes if places is None else with_map(genotypes, places)


def _read_one(source: TableSource, options: ReadOptions, known: KnownNames) -> Genotypes:
    form = options.geno_format
    if isinstance(source, Genotypes):
        return source
    if is_path(source) and form in (None, "bed") and (bed := bed_path(source) or (form and Path(source))):
        return read_bed(bed, options)
    if len(getattr(source, "shape", ())) == 3:
        return genotypes_of_calls(source, options)
    if opened := open_frame(source, "geno"):
        return genotypes_of_frame(*opened, options, known)
    file = TextFile(source, options)
    if form == "vcf" or (form is None and is_vcf(file)):
        return read_vcf(file)
    table = Delimited(file)
    form = form or named_format(table)
    return _NAMED[form][1](table) if form in _NAMED else read_genotype_table(table, known)


def named_format(table: Delimited) -> str | None:
    """The name of a table's format, if it has a fixed layout."""
    return next((name for name, (recognise, _) in _NAMED.items() if recognise(table)), None)
