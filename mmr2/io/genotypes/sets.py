"""Genotypes that come in several files, such as one for each chromosome."""

import glob
import os
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from mmr2.errors import InputError
from mmr2.io.chromosomes import natural_order
from mmr2.io.genotypes.dosages import JoinedDosages
from mmr2.io.genotypes.formats.bed import bed_path
from mmr2.io.text.columns import is_path
from mmr2.io.types import Genotypes, GenotypeSource, Source, TableSource
from mmr2.notes import Note
from mmr2.wording import counted, listed

_COMPANIONS = (".tbi", ".csi", ".log", ".nosex")


def genotype_sources(source: GenotypeSource) -> Sequence[TableSource | Genotypes]:
    """The files that a path, a pattern such as chr*.vcf.gz, or a list of these stands for."""
    given = source if isinstance(source, list | tuple) else [source]
    if not given or not all(map(is_path, given)):
        return [source]
    paths = [path for item in given if is_path(item) for path in _expanded(os.fspath(item))]
    if len({os.path.realpath(bed_path(path) or path) for path in paths}) < len(paths):
        raise InputError(f"A genotype file is given twice among {listed(paths)}. Give each once.")
    return list(paths)


def _expanded(pattern: str) -> list[str]:
    if os.path.lexists(pattern) or not glob.has_magic(pattern):
        return [pattern]
    found = [p for p in glob.glob(os.path.expanduser(pattern)) if not p.endswith(_COMPANIONS)]  # noqa: PTH111, PTH207
    if not found:
        raise InputError(f"No file matches {pattern}. Check the path.")
    return natural_order(str(bed_path(path) or path) for path in found)


def joined(parts: Sequence[Genotypes]) -> Genotypes:
    """The markers of all parts, on the individuals that every part has."""
    first = parts[0]
    if len(parts) == 1:
        return first
    samples = first.samples
    for part in parts[1:]:
        _check_compatible(first, part)
        samples = samples[samples.isin(part.samples)]
        if samples.empty:
            raise InputError(
                f"{first.source.name} ({listed(first.samples, 3)}) and {part.source.name} "
                f"({listed(part.samples, 3)}) share no individuals. The files must split the markers."
            )
    orders = [None if part.samples.equals(samples) else part.samples.get_indexer(samples) for part in parts]
    return replace(
        first,
        samples=samples,
        markers=pd.concat([part.markers for part in parts], ignore_index=True),
        dosages=JoinedDosages([part.dosages for part in parts], orders),
        source=_joined_source(parts, samples),
    )


def _check_compatible(first: Genotypes, other: Genotypes) -> None:
    both = f"{first.source.name} and {other.source.name}"
    if first.ploidy != other.ploidy:
        raise InputError(f"{both} have ploidy {first.ploidy} and {other.ploidy}. Give --ploidy.")
    if first.has_ids != other.has_ids or not (first.has_ids or len(first.samples) == len(other.samples)):
        raise InputError(f"{both} cannot be matched: without IDs in both, they need the same individuals.")


def _joined_source(parts: Sequence[Genotypes], samples: pd.Index) -> Source:
    sources = [part.source for part in parts]
    notes = [note for source in sources for note in source.notes]
    everyone = parts[0].samples.append([part.samples for part in parts[1:]]).unique()
    if len(lost := everyone[~everyone.isin(samples)]):
        notes.append(
            Note(
                f"Left out {counted(len(lost), 'individual')} that some genotype files lack: {listed(lost)}.",
                subject=sources[0].name,
            )
        )
    return Source(
        f"{sources[0].name} and {counted(len(parts) - 1, 'more file')}",
        ", ".join(dict.fromkeys(source.format for source in sources)),
        tuple(path for source in sources for path in source.paths),
        tuple(notes),
    )
