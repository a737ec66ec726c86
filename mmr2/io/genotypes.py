"""Genotypes: choosing the reader by content."""

from collections.abc import Collection

from mmr2.io.bed import bed_path, read_bed
from mmr2.io.columns import TableSource, is_path
from mmr2.io.delimited import Delimited
from mmr2.io.files import TextFile
from mmr2.io.genotype_arrays import genotypes_of_frame
from mmr2.io.genotype_table import is_hapmap, read_genotype_table, read_hapmap
from mmr2.io.marker_map import read_map, with_map
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.orientation import KnownNames
from mmr2.io.table import open_frame
from mmr2.io.types import Genotypes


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
        A path, a DataFrame or array with a row for each individual, or `Genotypes`.
    map
        Chromosomes and positions, joined by marker name.
    options
        Overrides for what is detected.
    known_samples
        IDs from the other inputs, which show which way round a table is.
    """
    places = None if map is None else read_map(map, options)
    known = KnownNames(known_samples, () if places is None else places.markers["marker"])
    genotypes = _read_one(source, options, known)
    return genotypes if places is None else with_map(genotypes, places)


def _read_one(source: TableSource, options: ReadOptions, known: KnownNames) -> Genotypes:
    if isinstance(source, Genotypes):
        return source
    if is_path(source) and (bed := bed_path(source)):
        return read_bed(bed, options)
    if opened := open_frame(source, "geno"):
        return genotypes_of_frame(*opened, options, known)
    table = Delimited(TextFile(source, options))
    return read_hapmap(table) if is_hapmap(table) else read_genotype_table(table, known)
