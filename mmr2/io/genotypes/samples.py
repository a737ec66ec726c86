"""The samples of any genotype format: renamed, merged where they were genotyped twice, and offered."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.io.column_kinds import names_design, names_individuals
from mmr2.io.id_column import numbered
from mmr2.io.ids.candidates import candidate_of, own_candidate
from mmr2.io.ids.offer import Candidate, Offer, Weight
from mmr2.io.ids.renaming import renamed, renamed_candidate, renaming_notes, tidied
from mmr2.io.options import ReadOptions
from mmr2.io.text.cells import quoted, strings
from mmr2.io.types import Dosages, Genotypes
from mmr2.notes import about
from mmr2.wording import counted, listed, not_found

_BLOCK_CELLS = 2**22
_SAME_DOSAGE = 0.05


@dataclass(frozen=True)
class MergedDosages:
    """The samples ``kept`` of ``whole``, with their missing calls taken from the further ``copies``."""

    whole: Dosages
    kept: Ints
    copies: Ints
    owners: Ints
    """For each copy, its place in ``kept``."""

    @property
    def shape(self) -> tuple[int, int]:
        """Markers, samples."""
        return self.whole.shape[0], len(self.kept)

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        """A new float32 (markers, samples) array."""
        both = self.whole.read(start, stop, np.concatenate([self.kept, self.copies]))
        for column, owner in enumerate(self.owners, len(self.kept)):
            np.copyto(both[:, owner], both[:, column], where=np.isnan(both[:, owner]))
        return both.take(np.arange(len(self.kept)) if samples is None else samples, axis=1)


def with_final_names(genotypes: Genotypes, options: ReadOptions) -> Genotypes:
    """After --id-column, --id-pattern and --id-map, with each ID once."""
    if not genotypes.has_ids:
        return genotypes
    name, columns = genotypes.source.name, genotypes.id_columns
    if isinstance(options.id_column, str) and options.id_column in columns:
        genotypes = replace(genotypes, samples=columns[options.id_column], id_columns={})
    elif len(columns) > 1:
        genotypes = replace(genotypes, samples=_likeliest(columns, genotypes.samples))
    before = tidied(strings(genotypes.samples))
    own = renamed_candidate(own_candidate(genotypes.samples, genotypes.pairs, ""), options, name)
    after = _with_copies_named(before.to_pylist(), own.ids.to_pylist(), options)
    genotypes = replace(
        _with_samples(genotypes, pd.Index(after, dtype=str)),
        pairs=own.pair
        and pd.MultiIndex.from_arrays([part.to_pylist() for part in own.pair], names=["FID", "IID"]),
        id_columns={
            k: pd.Index(renamed(strings(ids), options).to_pylist(), dtype=str)
            for k, ids in genotypes.id_columns.items()
        },
        source=genotypes.source.with_notes(*renaming_notes(before, strings(after), name)),
    )
    return _merged(genotypes, before.to_pylist()) if genotypes.samples.has_duplicates else genotypes


def _likeliest(columns: Mapping[str, pd.Index], read: pd.Index) -> pd.Index:
    """The column named like individuals, or else one that does not repeat, or else the reader's own."""

    def merit(name: str) -> tuple[bool, bool, bool]:
        distinct = columns[name].is_unique and not (name.isdigit() or name == "index" or names_design(name))
        return names_individuals(name), distinct, columns[name].equals(read)

    return columns[max(columns, key=merit)]


def _copy_names(names: list[str]) -> list[str]:
    """The second sample of a name is NAME#2, so that --id-map can tell it from the first."""
    seen: Counter[str] = Counter()
    copies = []
    for name in names:
        seen[name] += 1
        copies.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return copies


def _with_copies_named(before: list[str], after: list[str], options: ReadOptions) -> list[str]:
    if not isinstance(names := options.id_map, Mapping):
        return after
    firsts = [names.get(f"{old}#1", new) for old, new in zip(before, after, strict=True)]
    return [
        str(first if copy == old else names.get(copy, new))
        for old, new, first, copy in zip(before, after, firsts, _copy_names(before), strict=True)
    ]


def _with_samples(genotypes: Genotypes, samples: pd.Index) -> Genotypes:
    traits = genotypes.traits
    if traits is not None and traits.data.index.equals(genotypes.samples):
        traits = replace(traits, data=traits.data.set_axis(samples))
    return replace(genotypes, samples=samples, traits=traits)


def _merged(genotypes: Genotypes, written: list[str]) -> Genotypes:
    samples, again = genotypes.samples, genotypes.samples.duplicated()
    kept, copies = np.flatnonzero(~again), np.flatnonzero(again)
    dosages = MergedDosages(genotypes.dosages, kept, copies, samples[kept].get_indexer(samples[copies]))
    differing = _disagreements(dosages)
    if differing.any():
        copy, name = copies[differing.argmax()], genotypes.source.name
        unlike = listed(samples[copies[differing > 0]].unique())
        raise InputError(
            f"{name} has more than one individual named {unlike}, and their calls differ: for "
            f"{samples[copy]!r} at {differing.max():,} of {dosages.shape[0]:,} markers. Give the one to "
            f"leave out another name with --id-map, where the later is {_copy_names(written)[copy]!r}."
        )
    twice = samples[copies].unique()
    text = f"merged {counted(len(twice), 'individual')} with repeated calls that agree: {listed(twice)}."
    traits = genotypes.traits
    if traits is not None:
        traits = replace(traits, data=traits.data[~traits.data.reset_index().duplicated().to_numpy()])
    return replace(
        genotypes,
        samples=samples[kept],
        dosages=dosages,
        traits=traits,
        pairs=None if genotypes.pairs is None else genotypes.pairs[kept],
        id_columns={},
        source=genotypes.source.with_notes(about(genotypes.source.name, text)),
    )


def _disagreements(merged: MergedDosages) -> Ints:
    """For each copy, the markers at which it is called otherwise than its individual."""
    owners, place = np.unique(merged.owners, return_inverse=True)
    only = MergedDosages(merged.whole, merged.kept[owners], merged.copies, place)
    counts, (markers, samples) = np.zeros(len(place), np.int64), merged.whole.shape
    for start in range(0, markers, step := max(1, _BLOCK_CELLS // samples)):
        stop = min(start + step, markers)
        gaps = only.read(start, stop, place) - merged.whole.read(start, stop, merged.copies)
        counts += (np.abs(gaps) > _SAME_DOSAGE).sum(axis=0)
    return counts


def offer_genotypes(genotypes: Genotypes, options: ReadOptions) -> Offer[Genotypes]:
    def build(chosen: Candidate | None) -> Genotypes:
        if chosen is None:
            return replace(
                _with_samples(genotypes, numbered(len(genotypes.samples))), has_ids=False, pairs=None
            )
        return _with_samples(genotypes, pd.Index(chosen.ids.to_pylist(), dtype=str))

    name = genotypes.source.name
    stated = options.for_input("geno").id_column if options.names_id_column_of("geno") else None
    if not genotypes.has_ids or stated == "none":
        return Offer(name, None, (), build)
    if stated not in (None, "names") and genotypes.id_columns:  # one that it has was taken when it was read
        raise not_found("column", str(stated), genotypes.id_columns, name)
    own = own_candidate(genotypes.samples, genotypes.pairs, "its sample names")
    own = replace(own, stated=stated is not None)
    columns = [
        _column_candidate(column, ids) for column, ids in genotypes.id_columns.items() if ids.is_unique
    ]
    guess = next((each for each in columns if each.ids.equals(own.ids)), own)
    others = tuple(each for each in columns if each is not guess)
    return Offer(name, guess if others else replace(guess, weight=Weight.DECLARED), others, build)


def _column_candidate(name: str, ids: pd.Index) -> Candidate:
    if name == "index" or name.isdigit():
        return candidate_of(strings(ids), "", "the index" if name == "index" else f"column {name}", name)
    return candidate_of(strings(ids), name, f"column {quoted(name)}", name)
