"""Runs the checks of a study on each trait."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from mmr2.compute.runner import Runner
from mmr2.models.checks.copies import identical_lines_note, without_copies
from mmr2.models.checks.kinship import dominance_warning, few_markers_warning, from_few_markers
from mmr2.models.checks.sex import SexChromosomes
from mmr2.models.checks.values import value_warnings
from mmr2.models.model import K, P, Q, Term
from mmr2.notes import Note
from mmr2.study.close_pairs import ClosePairs
from mmr2.study.design import empty_groups
from mmr2.study.study import Study
from mmr2.study.trait_data import TraitData
from mmr2.wording import listed


@dataclass(frozen=True, eq=False)
class StudyChecks:
    """``terms`` are those that some model holds; no other is computed for a check."""

    study: Study
    terms: Collection[Term]
    runner: Runner

    def analysed(self, data: TraitData) -> TraitData:
        """The trait without the lines that were entered twice."""
        if self._pairs is None:
            return data
        relationships = self.study.relationships
        kinship = None if relationships.is_implicit else relationships.kinship(self.runner)
        return without_copies(data, self._pairs, kinship, self.study.individuals)

    def checked(self, data: TraitData) -> TraitData:
        """The same, with the notes of every check."""
        in_level, data = data.peers is not None, self.analysed(data)
        notes = [
            *value_warnings(data, self.study.reading.real_values),
            *self._common_notes,
            None if self._sex is None else self._sex.warning(data),
            *self._structure_notes(data, in_level=in_level),
        ]
        return replace(data, notes=(*data.notes, *filter(None, notes)))

    @cached_property
    def _pairs(self) -> ClosePairs | None:
        if K not in self.terms:
            return None
        pairs = self.study.relationships.close_pairs(self.runner)
        # At a handful of markers, strangers are identical too.
        return None if from_few_markers(self.study.relationships, [K]) else pairs

    @cached_property
    def _sex(self) -> SexChromosomes | None:
        return SexChromosomes.unaccounted(self.study)

    @cached_property
    def _common_notes(self) -> tuple[Note | None, ...]:
        identical = None if self._pairs is None else identical_lines_note(self._pairs, self.study.individuals)
        relationships = self.study.relationships
        inbred = dominance_warning(relationships) if K in self.terms else None
        return identical, few_markers_warning(relationships, self.terms), inbred

    def _structure_notes(self, data: TraitData, *, in_level: bool) -> Iterator[Note]:
        study = self.study
        if Q in self.terms and study.q is not None and len(empty := empty_groups(study.q.iloc[data.rows])):
            yield Note(f"Groups of Q left out because nobody with a value belongs to them: {listed(empty)}.")
        if P in self.terms and in_level and study.relationships.given_p is None:
            yield Note(
                f"The levels of {study.options.by!r} hold different individuals, so each has its own P."
            )
