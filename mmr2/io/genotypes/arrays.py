"""Genotypes that are already in memory."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.io.column_kinds import names_individuals
from mmr2.io.genotypes.allele_indices import dosages_of_calls, split_by_allele
from mmr2.io.genotypes.calls.columns import describes
from mmr2.io.genotypes.calls.pairs import paired_names
from mmr2.io.genotypes.coding import ValueRange
from mmr2.io.genotypes.dosages import ArrayDosages, compact
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.formats import axiom, dart, hapmap, illumina
from mmr2.io.genotypes.markers import marker_table, name_by_allele, numbered_markers
from mmr2.io.genotypes.orientation import KnownNames, markers_in_rows
from mmr2.io.genotypes.table import read_genotype_table
from mmr2.io.id_column import numbered, sample_ids
from mmr2.io.names import CHROMOSOME, POSITION, key, names_samples
from mmr2.io.options import MAX_PLOIDY, ReadOptions
from mmr2.io.text.cells import strings
from mmr2.io.text.columns import as_text, has_labels
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextInMemory
from mmr2.io.types import Genotypes, Source
from mmr2.notes import about


def genotypes_of_frame(
    frame: pd.DataFrame, origin: Source, options: ReadOptions, known: KnownNames
) -> Genotypes:
    """Individuals in rows and markers in columns, unless the names or the options say otherwise."""
    described = any(key(str(name)) in CHROMOSOME | POSITION for name in frame.columns[:4])
    labels: dict[str, pd.Index] = {}
    if options.id_column in frame.columns:
        frame = frame.set_index(options.id_column)
    elif not described:
        frame, labels = _without_numbered_ids(frame)
    if described or any(dtype.kind not in "fiub" for dtype in frame.dtypes):
        return _of_text(frame, origin, options, known)
    down, across = ([as_text(x) for x in axis] if has_labels(axis) else None for axis in frame.axes)
    in_rows = markers_in_rows(str(frame.index.name or ""), across or [], down or [], known)
    if _has_details(frame):
        side = options.markers_in or ("rows" if in_rows else "columns")
        return _of_text(frame, origin, replace(options, markers_in=side), known)
    values = frame.to_numpy(dtype=np.float32, na_value=np.nan, copy=True)
    if options.markers_in == "rows" or (options.markers_in is None and in_rows):
        return _of_numbers(values, across, down, origin, options)
    return replace(_of_numbers(values.T, down, across, origin, options), id_columns=labels)


def _has_details(frame: pd.DataFrame) -> bool:
    """Whether numbers at either end describe the rows, or the alleles of a call may stand side by side."""
    ends = [str(name) for name in (*frame.columns[:2], *frame.columns[-2:])]
    paired = any(has_labels(axis) and paired_names(axis.astype(str)) for axis in frame.axes)
    return paired or any(map(describes, ends)) or (names_samples(ends[-1]) and frame.iloc[:, -1].is_unique)


def _without_numbered_ids(frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, pd.Index]]:
    """The frame indexed by the likeliest of its index and its leading whole numbers, and all of these."""
    count = 0
    while count < frame.shape[1] - 1 and _holds_numbered_ids(frame.iloc[:, count], str(frame.columns[count])):
        count += 1
    if not count:
        return frame, {}
    axes = {str(frame.columns[j]): pd.Index(frame.iloc[:, j]) for j in range(count)}
    if has_labels(index := frame.index):
        own = {str(index.name or "index"): index}
        axes = axes | own if index.name is None and index.dtype.kind == "i" else own | axes
    best = max(axes, key=lambda name: (axes[name].dtype.kind != "i", names_individuals(name)))
    labels = {name: pd.Index(map(as_text, axis), dtype=str) for name, axis in axes.items()}
    return frame.iloc[:, count:].set_axis(axes[best]), labels


def _holds_numbered_ids(column: pd.Series, name: str) -> bool:
    if column.dtype.kind not in "iu":
        return False
    return names_samples(name) or (column.is_unique and len(column) > MAX_PLOIDY + 2)


def genotypes_of_calls(source: Any, options: ReadOptions) -> Genotypes:
    """A scikit-allel GenotypeArray: (variants, samples, ploidy) allele indices, negative where missing."""
    calls, origin = np.asarray(source[:]).copy(), Source("the geno GenotypeArray", "GenotypeArray")
    if calls.dtype.kind != "i" or not calls.size or options.ploidy not in (None, calls.shape[2]):
        raise InputError(
            f"A three-dimensional geno must hold allele indices by variant, sample and ploidy; this has "
            f"the type {calls.dtype} and the shape {calls.shape}."
        )
    if (mask := getattr(source, "mask", None)) is not None:
        calls[mask] = -1
    rows, alleles = split_by_allele(calls.max(axis=(1, 2)))
    dosages = ArrayDosages(dosages_of_calls(np.moveaxis(calls, 2, 0), rows, alleles))
    names = name_by_allele(numbered_markers(len(calls)).take(rows), rows, strings(map(str, alleles)))
    return Genotypes(
        numbered(calls.shape[1]), marker_table(names), dosages, origin, calls.shape[2], has_ids=False
    )


def _of_text(frame: pd.DataFrame, origin: Source, options: ReadOptions, known: KnownNames) -> Genotypes:
    """A DataFrame with letters or marker details is read as the file that it came from would be."""
    labelled = has_labels(frame.index) and (frame.index.name is not None or frame.index.dtype.kind != "i")
    text = frame.to_csv(sep="\t", index=labelled, header=has_labels(frame.columns), na_rep="NA")
    file = GenotypeFile(origin.name, options, known)
    file.text = TextInMemory(text, origin, options)
    file.table = Delimited(file.text, separator="\t")
    for format in (illumina, axiom, dart, hapmap):
        if format.recognises(file):
            genotypes: Genotypes = format.read(file)
            return genotypes
    return read_genotype_table(file.table, known)


def _of_numbers(
    values: Floats, ids: list[str] | None, markers: list[str] | None, origin: Source, options: ReadOptions
) -> Genotypes:
    count, n = values.shape
    limits.check_individuals(n, origin.name)
    seen, notes = ValueRange(), list[str]()
    seen.remove_codes(values, options)
    seen.add(values.ravel(), lambda k: f"marker {k // n + 1}, individual {k % n + 1}")
    stored = ArrayDosages(np.ascontiguousarray(compact(values)))
    dosages, ploidy = seen.recode(stored, origin.name, options, notes.append)
    samples = numbered(n) if ids is None else sample_ids(ids, origin.name)
    table = marker_table(numbered_markers(count) if markers is None else strings(markers))
    source = replace(origin, notes=tuple(about(origin.name, note) for note in notes))
    return Genotypes(samples, table, dosages, source, ploidy, has_ids=ids is not None)
