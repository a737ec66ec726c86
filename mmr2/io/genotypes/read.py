"""Genotypes: choosing the reader by content."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Protocol

from mmr2.io.genotypes.arrays import genotypes_of_calls, genotypes_of_frame
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_map import read_map, with_map
from mmr2.io.genotypes.orientation import KnownNames
from mmr2.io.genotypes.samples import with_final_names
from mmr2.io.genotypes.sets import genotype_sources, joined
from mmr2.io.genotypes.table import read_genotype_table
from mmr2.io.ids.renaming import with_id_map_read
from mmr2.io.options import DETECT, GENOTYPE_FORMATS, ReadOptions
from mmr2.io.text.columns import is_path
from mmr2.io.text.files import is_parquet
from mmr2.io.text.table import frame_of
from mmr2.io.types import Genotypes, GenotypeSource, TableSource
from mmr2.notes import about, warning


def read_genotypes(
    source: GenotypeSource,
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
    places = None if map is None else read_map(map, options.for_input("map"))
    options = with_id_map_read(options)[0].for_input("geno")
    if isinstance(options.id_map, Mapping):
        known_samples = [*known_samples, *options.id_map]
    known = KnownNames(known_samples, () if places is None else places.markers["marker"])
    parts = [with_final_names(_read_one(part, options, known), options) for part in genotype_sources(source)]
    genotypes = joined([_checked_for_depth(part, options) for part in parts])
    if len(parts) > 1:
        genotypes = _of_shared_samples(genotypes, parts[0])
    return genotypes if places is None else with_map(genotypes, places)


def _of_shared_samples(genotypes: Genotypes, first: Genotypes) -> Genotypes:
    """With FID and IID for just the samples that every file has."""
    pairs = None if first.pairs is None else first.pairs[first.samples.get_indexer(genotypes.samples)]
    return replace(genotypes, pairs=pairs, id_columns={})


def _checked_for_depth(genotypes: Genotypes, options: ReadOptions) -> Genotypes:
    source = genotypes.source
    if not options.min_depth or source.format.startswith(("VCF", "BCF")):
        return genotypes
    note = warning("only VCF and BCF have read depths, so --min-depth removed nothing.", "Leave it out.")
    return replace(genotypes, source=source.with_notes(about(source.name, note)))


def _read_one(source: TableSource | Genotypes, options: ReadOptions, known: KnownNames) -> Genotypes:
    if isinstance(source, Genotypes):
        return source
    if len(getattr(source, "shape", ())) == 3:
        return genotypes_of_calls(source, options)
    # A PLINK set may be given by its prefix, which is no file.
    if not is_path(source) or (Path(source).is_file() and is_parquet(source)):
        return genotypes_of_frame(*frame_of(source, "geno"), options, known)
    file = GenotypeFile(source, options, known)
    if (name := options.geno_format or format_of(file)) in GENOTYPE_FORMATS:
        return _format(name).read(file)
    return read_genotype_table(file.table, known)


class _Format(Protocol):
    def recognises(self, file: GenotypeFile) -> bool: ...

    def read(self, file: GenotypeFile) -> Genotypes: ...


def _format(name: str) -> _Format:
    return import_module(f"mmr2.io.genotypes.formats.{name}")


def format_of(file: GenotypeFile) -> str | None:
    """The name of a file's format; None for a plain table."""
    return next((name for name in GENOTYPE_FORMATS if _format(name).recognises(file)), None)
