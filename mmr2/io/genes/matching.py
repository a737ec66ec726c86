"""Which sequence of an annotation each of the markers' chromosomes is, and whether the assemblies agree."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.io.chromosomes import chromosome_key, in_arabic, natural_order
from mmr2.io.genes.annotation import Annotation
from mmr2.notes import Note, warning
from mmr2.wording import counted, listed

SAME_ASSEMBLY = "Check that the markers and the annotation are on the same assembly."
_SPECIES = re.compile(r"(?:.*\.)?([A-Z][a-z])0*([0-9]{1,2})")
_UNPLACED = ("0", "u", "un", "unk", "unknown", "na")
# Without lengths, a marker this far beyond the last gene, as a share of the chromosome, may still be on it.
_AFTER_LAST_GENE = 0.02
_TOO_SHORT = 0.005


def match_chromosomes(annotation: Annotation, markers: pd.DataFrame) -> tuple[dict[str, str], list[Note]]:
    """The sequence of each ``chrom`` that has one, and the doubts. ``pos`` is in base pairs, or missing."""
    file, names = annotation.source.name, natural_order(markers["chrom"].dropna().unique())
    sequences = {**annotation.aliases, **{key: key for key in annotation.genes}}
    keys = {name: chromosome_key(name) for name in names}
    matched = {name: sequences[key] for name, key in keys.items() if key in sequences}
    notes = []
    if not any(keys[name][:1].isdigit() or keys[name] == "ii" for name in matched):
        theirs = {number: key for key, number in _numbers(annotation.names).items()} | sequences
        numbers = _numbers({key: name for name, key in keys.items()})
        wanted = {name: numbers.get(key, key) for name, key in keys.items() if name not in matched}
        # Gm01 and Ca1 are both chromosome 1, but not of one species.
        if not (numbers and _numbers(annotation.names)) and (
            more := {name: theirs[number] for name, number in wanted.items() if number in theirs}
        ):
            name, key = next(iter(more.items()))
            text = f"{file}: {annotation.names[key]!r} was taken for the markers' {name!r}, and so on."
            notes.append(Note(text, subject=file))
            matched |= more
    if not matched:
        raise InputError(
            f"The markers and {file} have no chromosome in common. The markers are on {listed(names, 8)}; "
            f"the genes are on {listed(natural_order(annotation.names.values()), 8)}. Rename one side. For "
            "accessions such as NC_003070.9, give NCBI's GFF3, whose region lines name the chromosomes."
        )
    if lacking := [name for name, key in keys.items() if name not in matched and key not in _UNPLACED]:
        text = f"{file} has no genes on the markers' chromosomes {listed(lacking)}, so loci there get none."
        notes.append(warning(text, "Check their names in both files.", subject=file))
    return matched, [*notes, *_assembly_notes(annotation, markers, matched)]


def _numbers(names: Mapping[str, str]) -> dict[str, str]:
    """The numbers of keys that are Roman, or all have one species' prefix, such as soybean's Gm01."""
    found = {key: match for key, name in names.items() if (match := _SPECIES.fullmatch(name))}
    found = {key: match for key, match in found.items() if match[1] not in ("Ch", "Sc", "Un", "Lg", "Ct")}
    if len({match[1] for match in found.values()}) == 1:
        return {key: match[2] for key, match in found.items()}
    return in_arabic(names)


def _assembly_notes(
    annotation: Annotation, markers: pd.DataFrame, matched: Mapping[str, str]
) -> Iterator[Note]:
    file = annotation.source.name
    last = markers.groupby("chrom", observed=True)["pos"].max().reindex(list(matched)).dropna().astype(float)
    if last.empty:
        return
    keys = [matched[name] for name in last.index]
    given = np.array([key in annotation.lengths for key in keys])
    ends = pd.Series(
        [max(annotation.lengths.get(key, 0), annotation.genes[key].farthest[-1]) for key in keys], last.index
    )
    if (last < _TOO_SHORT * ends).all():
        yield warning(
            f"The markers end at {last.max():,.0f} and the chromosomes of {file} at {ends.max():,}, so the "
            "map may be in cM, kb or Mb, or the assemblies may differ.",
            "Give --map-unit, or a --map in base pairs.",
            subject=file,
        )
    if (last > ends).any():
        certain = (last > ends * np.where(given, 1, 1 + _AFTER_LAST_GENE)).to_numpy()
        worst = int(np.lexsort((last / ends, certain))[-1])
        beyond = markers["pos"] > markers["chrom"].map(ends).astype(float)
        end = "the end" if given[worst] else "the last gene"
        yield Note(
            f"{file}: {counted(int(beyond.sum()), 'marker')} beyond {end} of a chromosome, so the assemblies "
            f"may differ. On {last.index[worst]!r} the markers reach {last.iloc[worst]:,.0f}, and {end} is "
            f"at {ends.iloc[worst]:,}.",
            SAME_ASSEMBLY,
            subject=file,
            level="warning" if certain.any() else "information",
        )
