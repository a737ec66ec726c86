"""Genotypes that come in several files, such as one for each chromosome."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io.chromosomes import natural_order
from mmr2.io.genotypes.dosages import JoinedDosages
from mmr2.io.genotypes.plink.filesets import MEMBERS, fileset_of, split_suffix
from mmr2.io.text.columns import is_path
from mmr2.io.types import Genotypes, GenotypeSource, Source, TableSource
from mmr2.notes import Note, warning
from mmr2.wording import counted, listed

_SIDE_FILE = re.compile(
    r"(?i)(\.(tbi|csi|bgi|gzi|idx|log|nosex|hh|md5|sha256|info|012\.indv|012\.pos)(\.gz)?|~)$"
)
_PLINK_OUTPUT = re.compile(r"\.(grm|rel|king|assoc|prune|pheno|eigenvec|\w+\.glm)(\.\w+)*$")
_GENOTYPE_SUFFIXES = {".vcf", ".bcf", ".traw", ".raw", ".012", *(members[0] for members in MEMBERS.values())}
_COMPARED = 20


def genotype_sources(source: GenotypeSource) -> Sequence[TableSource | Genotypes]:
    """The files that a path, a pattern such as chr*.vcf.gz, or a list of these stands for."""
    given = source if isinstance(source, list | tuple) else [source]
    if not given or not all(map(is_path, given)):
        return [source]
    paths = [path for item in given if is_path(item) for path in _expanded(os.fspath(item))]
    if len(paths) == len(set(paths)) > 1 and all(map(os.path.exists, paths)):
        paths = _files_of_calls(paths, listed(paths, 3)) or paths  # a shell has expanded the pattern
    if len({os.path.realpath(_calls_of(path)) for path in paths}) < len(paths):
        raise InputError(f"A genotype file is given twice among {listed(paths)}. Give each once.")
    return list(paths)


def _calls_of(path: str) -> str:
    return str(fileset.calls) if (fileset := fileset_of(path)) else path


def _expanded(pattern: str) -> list[str]:
    """The files of calls that a pattern matches."""
    if os.path.lexists(pattern) or not glob.has_magic(pattern):
        return [pattern]
    found = glob.glob(os.path.expanduser(pattern))  # noqa: PTH111, PTH207
    if not (paths := _files_of_calls(natural_order(found), pattern)):
        raise InputError(f"No file matches {pattern}. Check the path.")
    return paths


def _files_of_calls(found: Sequence[str], pattern: str) -> list[str]:
    """Without indexes, logs and other companions, and with one name for each set of files."""
    kept = (path for path in found if not _SIDE_FILE.search(path) and not os.path.isdir(path))  # noqa: PTH112
    paths = list(dict.fromkeys(map(_calls_of, kept)))
    by_prefix: dict[str, list[str]] = {}
    for path in filter(os.path.exists, paths):
        if (stem := _genotype_stem(path)) is not None:
            by_prefix.setdefault(stem, []).append(path)
    if forms := next((forms for forms in by_prefix.values() if len(forms) > 1), None):
        raise InputError(
            f"{pattern} matches one name in several forms: {listed(forms)}. "
            "End the pattern with the suffix of the one to read."
        )
    # Beside data.bed, data.frq and data.txt are not further genotypes.
    return [p for p in paths if by_prefix.get(_genotype_stem(p) or _side_stem(p), [p]) == [p]]


def _genotype_stem(path: str) -> str | None:
    """A path without the suffix that shows it to hold genotypes, if it has one."""
    stem, suffix = split_suffix(re.sub(r"(?i)\.hmp\.txt|\.vcf\.bgz$", ".vcf", path))
    return stem if suffix in _GENOTYPE_SUFFIXES else None


def _side_stem(path: str) -> str:
    stem, found = _PLINK_OUTPUT.subn("", path)
    return stem if found else split_suffix(path)[0]


def joined(parts: Sequence[Genotypes]) -> Genotypes:
    """The markers of all parts, on the individuals that every part has."""
    first = parts[0]
    if len(parts) == 1:
        return first
    keys = [_occurrences(part.samples) for part in parts]
    shared = keys[0]
    for part, own in zip(parts[1:], keys[1:], strict=True):
        _check_compatible(first, part)
        if (shared := shared[shared.isin(own)]).empty:
            raise InputError(
                f"{first.source.name} ({listed(first.samples, 3)}) and {part.source.name} "
                f"({listed(part.samples, 3)}) share no individuals. The files must split the markers."
            )
    columns = [own.get_indexer(shared) for own in keys]
    orders = [None if own.equals(shared) else order for own, order in zip(keys, columns, strict=True)]
    pairs = (part.pairs[order] for part, order in zip(parts, columns, strict=True) if part.pairs is not None)
    whole = replace(
        first,
        samples=first.samples[columns[0]],
        markers=pd.concat([part.markers for part in parts], ignore_index=True),
        dosages=JoinedDosages([part.dosages for part in parts], orders),
        pairs=next(pairs, None),
        map_unit=_map_unit(parts),
    )
    return replace(whole, source=_joined_source(parts, whole))


def _occurrences(samples: pd.Index) -> pd.MultiIndex:
    """Each ID with the number of times that it came before, which tells repeats apart."""
    ids = pd.Series(samples)
    return pd.MultiIndex.from_arrays([ids, ids.groupby(ids).cumcount()])


def _check_compatible(first: Genotypes, other: Genotypes) -> None:
    both = f"{first.source.name} and {other.source.name}"
    if first.ploidy != other.ploidy:
        raise InputError(f"{both} have ploidy {first.ploidy} and {other.ploidy}. Give --ploidy.")
    if first.has_ids != other.has_ids or not (first.has_ids or len(first.samples) == len(other.samples)):
        raise InputError(f"{both} cannot be matched: without IDs in both, they need the same individuals.")


def _map_unit(parts: Sequence[Genotypes]) -> str:
    placed = {part.map_unit: part.source.name for part in parts if part.markers["pos"].notna().any()}
    if len(placed) > 1:
        units = " and ".join(f"{name} ({unit})" for unit, name in placed.items())
        raise InputError(f"The positions of {units} differ in unit. If they are alike, give --map-unit.")
    return next(iter(placed), parts[0].map_unit)


def _joined_source(parts: Sequence[Genotypes], whole: Genotypes) -> Source:
    sources = [part.source for part in parts]
    notes = [*(note for source in sources for note in source.notes), *_given_twice(parts, whole)]
    everyone = parts[0].samples.append([part.samples for part in parts[1:]]).unique()
    if len(lost := everyone[~everyone.isin(whole.samples)]):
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


def _given_twice(parts: Sequence[Genotypes], whole: Genotypes) -> Iterator[Note]:
    """A warning for markers in more than one file, as when a pattern also matches the merged file."""
    chromosomes = [name for part in parts for name in _bare(part.markers["chrom"].drop_duplicates())]
    if len(set(chromosomes)) == len(chromosomes) and "" not in chromosomes:
        return
    files = np.repeat(np.arange(len(parts)), [len(part.markers) for part in parts])
    markers, later, earlier = whole.markers, *_repeats(whole, files)
    if len(later):
        names = [parts[k].source.name for k in np.unique(files[[*later, *earlier]])]
        yield warning(
            f"{counted(len(later), 'marker')} came in more than one of {listed(names)}, and will be tested "
            f"and count in the kinship each time: {listed(markers['marker'].iloc[later], 3)}.",
            "Give either the merged file or its parts.",
            subject=parts[0].source.name,
        )


def _bare(chromosomes: pd.Series) -> pd.Series:
    return chromosomes.fillna("").str.lower().str.replace("^chr0?", "", regex=True)


def _repeats(whole: Genotypes, files: Ints) -> tuple[Ints, Ints]:
    """The markers that an earlier file has too, by place and alleles or else by name, and their firsts."""
    markers = whole.markers
    first, second = markers["effect_allele"].fillna(""), markers["other_allele"].fillna("")
    place = {
        "chrom": _bare(markers["chrom"]),
        "pos": markers["pos"].where(markers["pos"].fillna(0) > 0),
        "low": first.where(first < second, second),
        "high": second.where(first < second, first),
    }
    by_place, by_name = _first_alike(pd.DataFrame(place)), _first_alike(markers[["marker"]])
    named = np.flatnonzero((files[by_name] < files) & (files[by_place] == files))
    # Each file may number its markers from 1, so a name counts only if the calls are alike as well.
    probed = named[:: len(named) // _COMPARED + 1]
    if 2 * sum(_same_calls(whole, row, by_name[row]) for row in probed) > len(probed):
        by_place[named] = by_name[named]
    later = np.flatnonzero(files[by_place] < files)
    return later, by_place[later]


def _first_alike(keys: pd.DataFrame) -> Ints:
    """For each row, the first with the same cells. One with a missing cell is like no other."""
    rows = pd.Series(np.arange(len(keys)))
    first = rows.groupby([keys[name] for name in keys], sort=False).transform("min")
    return np.array(first.fillna(rows), np.intp)


def _same_calls(whole: Genotypes, row: int, other: int) -> bool:
    a, b = (whole.dosages.read(k, k + 1)[0] for k in (row, other))
    alike = max((np.abs(a - b) < 0.5).sum(), (np.abs(whole.ploidy - a - b) < 0.5).sum())
    return bool(alike >= 0.95 * (~np.isnan(a + b)).sum())
