"""Chooses among an input's candidates by how each matches another input."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mmr2.errors import InputError
from mmr2.io.id_column import SEE_ID_COLUMN
from mmr2.io.ids.offer import Candidate, Offer, Weight
from mmr2.notes import Note, warning
from mmr2.study.ids.matching import Match, match

_MANY = 15
"""Scores, blocks and replicates match fewer numbered individuals than this."""
_FEW = 8


def id_option(role: str, choice: str) -> str:
    return f"--id-column {shlex.quote(f'{role}={choice}')}"


class Chooser:
    """For the input ``role``, against the ``references`` of the input named ``other``."""

    def __init__(self, role: str, offer: Offer[Any], references: Sequence[Candidate], other: str) -> None:
        self.role, self.offer, self.other = role, offer, other
        self.matches = [
            max((match(each, reference) for reference in references), key=_preference)
            for each in offer.candidates
        ]

    def best(self) -> Match | None:
        """The match to join by; None if no candidate can be trusted to."""
        top = max((each.matched for each in self.matches), default=0)
        contenders = [each for each in self.matches if self._contends(each, top)]
        left = [b for b in contenders if not any(_outweighs(a, b) for a in contenders)] or contenders
        if not left:
            return None
        leader = max(left, key=lambda each: (each.matched, each.candidate is self.offer.guess, each.weight))
        if not any(each.candidate is self.offer.guess or _can_stand_in(each) for each in left):
            if self.offer.guess is not None and self.matches[0] in contenders:
                raise self._undecided(self.matches[0], leader)
            return None
        if rival := next((each for each in left if leader.conflicts_with(each)), None):
            raise self._undecided(*sorted([leader, rival], key=self.matches.index))
        return self._with_cautions(leader)

    def _contends(self, each: Match, top: int) -> bool:
        if not each.matched or _is_pandas_numbering(each):
            return False
        least = _FEW if each.weight >= Weight.NAMED else _MANY
        return each.candidate is self.offer.guess or each.matched >= min(top / 2, least)

    def _undecided(self, first: Match, second: Match) -> InputError:
        choices = [id_option(self.role, each.candidate.choice) for each in (first, second)]
        return InputError(
            f"{self.offer.name}: {_tally(first)} and {_tally(second)} both match the IDs of {self.other}, "
            f"and would join the rows differently. Choose with {' or '.join(choices)}."
        )

    def _with_cautions(self, chosen: Match) -> Match:
        candidate, guess, name = chosen.candidate, self.offer.guess, self.offer.name
        remedy = f"If not, name the column of IDs with --id-column {self.role}=COLUMN."
        # The note on the join says which column was taken.
        notes = [note for note in candidate.notes if not note.endswith(SEE_ID_COLUMN)]
        if guess is not None and candidate is not guess and not self.matches[0].matched:
            text = f"{name}: {guess.label} matches no ID of {self.other}, so {_tally(chosen)} was joined."
            sure = chosen.weight >= (Weight.NAMED if candidate.numbers else Weight.PLAIN)
            doubt = warning(f"{text} Check that it holds the IDs.", remedy, subject=name)
            notes.append(Note(text, subject=name) if sure else doubt)
        elif candidate.counts_rows and candidate.weight <= Weight.COUNTING and _may_be_row_numbers(chosen):
            text = f"{name} was joined by {candidate.label}, which looks like row numbers."
            notes.append(warning(f"{text} Check that they are IDs.", remedy, subject=name))
        return replace(chosen, candidate=replace(candidate, notes=tuple(notes)))

    def beside_row_order(self, order: Candidate, *, stated: bool) -> Match | None:
        """For an input that seems to have no IDs, whose rows would otherwise be named after ``order``."""
        found = self.best()
        if found is None or len(order.ids) != len(found.rows):
            return found
        if found.share < 0.9:
            return None
        if not found.conflicts_with(match(order, found.reference)):
            return None if stated or found.candidate.nameless else found
        by_chance = found.weight < Weight.NAMED and found.candidate.numbers and _is_dense(found.candidate)
        if not (stated or by_chance):
            return found
        raise InputError(
            f"{self.offer.name}: {_tally(found)} matches the IDs of {self.other}, but would join differently "
            f"from the order of the rows. Choose with {id_option(self.role, found.candidate.choice)}, or "
            f"{id_option(self.role, 'none')} for row order."
        )

    def hint(self) -> str:
        """Where nothing can be joined: a candidate that matches, but was not to be trusted."""
        best = max(self.matches, key=lambda each: each.matched)
        if not best.is_substantial or (best.weight < Weight.COUNTING and best.distinct < len(best.rows)):
            return ""
        what = "looks like row numbers" if best.candidate.counts_rows else "may match by chance"
        return (
            f"In {self.offer.name}, {_tally(best)} {what}; if it does hold the IDs, give "
            f"{id_option(self.role, best.candidate.choice)}."
        )


def _preference(each: Match) -> tuple[bool, Weight, int]:
    return each.is_substantial, each.reference.weight, each.matched


def _tally(each: Match) -> str:
    return f"{each.candidate.label} ({each.matched:,} of {each.distinct:,} IDs)"


def _outweighs(a: Match, b: Match) -> bool:
    """Whether ``a`` is so much the likelier that ``b`` is no reason to stop."""
    if a.weight < b.weight or a is b:
        return False
    if a.weight == Weight.DECLARED and a.is_substantial:
        return True
    if a.weight - b.weight >= 2:
        if a.candidate.counts_rows and b.weight == Weight.COUNTING and b.candidate.counts_rows:
            return b.candidate.nameless  # otherwise only a name that is not known tells them apart
        if b.candidate.counts_rows or (b.weight == Weight.INCIDENTAL and b.distinct == len(b.rows)):
            # Serial numbers match numbered individuals whatever the truth, so their fit says nothing.
            return a.share >= 0.1 and (a.matched >= _FEW or a.share >= b.share / 2)
        return b.matched < 0.9 * a.matched or b.share < 0.95 * a.share
    if a.share > 2 * b.share and a.matched >= b.matched:
        return True
    stronger = a.weight > b.weight and not a.candidate.counts_rows
    return a.matched > 4 * b.matched and (b.matched < _FEW or stronger)


def _can_stand_in(each: Match) -> bool:
    """Whether it may replace the reader's own guess."""
    candidate = each.candidate
    if candidate.numbers and (
        each.weight < Weight.COUNTING or (candidate.nameless and candidate.counts_rows)
    ):
        return False
    return each.is_substantial or each.weight >= Weight.NAMED


def _is_pandas_numbering(each: Match) -> bool:
    """Nameless row numbers with a 0 that the other input lacks: each would be one individual off."""
    candidate = each.candidate
    if not (candidate.nameless and candidate.counts_rows):
        return False
    return bool((np.asarray(candidate.ids)[each.rows < 0] == "0").any())


def _may_be_row_numbers(each: Match) -> bool:
    """A header of its own, or a reference that is numbered in the same nameless way, speaks for real IDs."""
    candidate = each.candidate
    return candidate.weight == Weight.INCIDENTAL or (candidate.nameless and not each.reference.nameless)


def _is_dense(candidate: Candidate) -> bool:
    """Whether the numbers are small enough to be ranks."""
    return max(len(name.partition(".")[0]) for name in candidate.ids.to_pylist()) <= len(
        str(len(candidate.ids))
    )
