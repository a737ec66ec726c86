"""From every input's offer to tables whose IDs are spelt alike."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from mmr2.errors import InputError
from mmr2.io.ids.offer import Candidate, Offer, Weight
from mmr2.io.options import ReadOptions
from mmr2.io.traits.id_list import IdList
from mmr2.notes import Note, warning
from mmr2.study.ids.chooser import Chooser, id_option
from mmr2.study.ids.id_list import with_id_list_used
from mmr2.study.ids.likely_matches import likely_matches, unjoined
from mmr2.study.ids.matching import Match
from mmr2.study.ids.patterns import suggested_pattern
from mmr2.wording import listed

JOINED = "IDs joined"
"""The subject of the note that says on what."""
_SUREST_FIRST = ("geno", "kinship", "ids")
_MOST_REFERENCES = 8
_IDS_COMPARED = 20_000

Offers = Mapping[str, Offer[Any]]


@dataclass(frozen=True)
class Settled:
    tables: dict[str, Any]
    """What each offer builds, by role. Those without IDs are still to be named by row order."""
    notes: tuple[Note, ...]


def settle(offers: Offers, options: ReadOptions, *, row_order: bool = True) -> Settled:
    """The input with the surest IDs is the anchor, and the others take the candidate that matches it.

    ``row_order`` says whether an input without IDs can follow the rows of another.
    """
    _check_id_map(offers, options)
    offers = with_id_list_used(offers)
    roles = sorted(offers, key=lambda role: (*_SUREST_FIRST, kind := role.partition("_")[0]).index(kind))
    found = _anchor(roles, offers) if len(offers) > 1 else None
    if found is None:
        return Settled({role: offer.alone() for role, offer in offers.items()}, ())
    anchor, reference = found
    unnamed = all(offer.guess is None for offer in offers.values())
    follows = unnamed or (row_order and not {"geno", "ids"}.isdisjoint(offers))
    matches = {role: _match(role, offers, anchor, reference, follows) for role in offers if role != anchor}
    if unnamed and not any(matches.values()):
        return Settled({role: offer.alone() for role, offer in offers.items()}, ())
    joined = {role: each for role, each in matches.items() if each is not None}
    chosen = {role: found.spelt_as_reference() for role, found in joined.items()} | {anchor: reference}
    tables = {role: _built(offer, chosen.get(role)) for role, offer in offers.items()}
    doubts = [note for role, found in joined.items() for note in _doubts(role, found, anchor, offers)]
    return Settled(tables, (*doubts, *_summary(offers, anchor, joined)))


def _check_id_map(offers: Offers, options: ReadOptions) -> None:
    """A map that swaps or renumbers would do so in every input, and so change nothing or the wrong thing."""
    names = options.id_map
    if (
        len(offers) < 2
        or not isinstance(names, Mapping)
        or not all(isinstance(v, str) for v in names.values())
    ):
        return
    if both := [new for new in names.values() if names.get(new, new) != new]:
        raise InputError(
            f"--id-map has {listed(both, 3)} among both its old and its new IDs, so it is not clear which "
            f"inputs have the old ones. Name the input, as in --id-map {list(offers)[1]}=FILE."
        )


def _anchor(roles: list[str], offers: Offers) -> tuple[str, Candidate] | None:
    """The first input that has IDs, and which they are, judged against the next that may have some."""
    possible = [role for role in roles if _references(offers[role])]
    if not possible:
        return None
    anchor, *others = sorted(possible, key=lambda role: offers[role].guess is None)
    offer = offers[anchor]
    if others and (offer.guess is None or offer.others or offer.guess.weight <= Weight.COUNTING):
        partner = offers[others[0]]
        if (found := Chooser(anchor, offer, _references(partner), partner.name).best()) is not None:
            return anchor, found.candidate
    return None if offer.guess is None else (anchor, offer.guess)


def _references(offer: Offer[Any]) -> list[Candidate]:
    likely = [each for each in offer.others if each.weight >= Weight.COUNTING and not each.nameless]
    return [each for each in (offer.guess, *likely[:_MOST_REFERENCES]) if each is not None]


def _match(role: str, offers: Offers, anchor: str, reference: Candidate, row_order: bool) -> Match | None:
    offer = offers[role]
    chooser = Chooser(role, offer, [reference], offers[anchor].name)
    if offer.guess is None:
        order = offers["ids"].guess if "ids" in offers else reference
        if order is None or not row_order:
            return chooser.best()
        return chooser.beside_row_order(order, stated="ids" in offers)
    if (found := chooser.best()) is not None:
        return found
    sides = {role: offer.guess, anchor: reference}
    raise _nothing_in_common({k: sides[k] for k in offers if k in sides}, offers, chooser)


def _nothing_in_common(sides: Mapping[str, Candidate], offers: Offers, chooser: Chooser) -> InputError:
    ids = {role: each.ids.unique().to_pylist() for role, each in sides.items()}
    if chooser.matches[0].matched:
        return InputError(
            f"{chooser.offer.name} has no column of IDs: {chooser.matches[0].candidate.label} counts the "
            f"rows from 0, as pandas does, and {chooser.other} has no ID 0. Put the IDs in a named column or "
            "index."
        )
    advice = [suggested_pattern(ids), chooser.hint()]
    if pairs := likely_matches(*(names[:_IDS_COMPARED] for names in ids.values())):
        advice.append(unjoined(pairs, *ids))
    for role in (role for role in sides if offers[role].positions):
        advice.append(
            f"If the numbers in {offers[role].name} are places in a list of IDs, give that list to --ids."
        )
    for role, each in sides.items():
        if each.numbers and each.weight <= Weight.PLAIN and not offers[role].positions:
            advice.append(
                f"If {offers[role].name} has no IDs, {id_option(role, 'none')} joins it by row order."
            )
    shown = " and ".join(f"{offers[role].name} ({listed(names)})" for role, names in ids.items())
    where = " and ".join(each.label for each in sides.values())
    fallback = f"They are from {where}. --id-column chooses another column, and --id-map renames IDs."
    return InputError(f"No IDs in common between {shown}. {' '.join(filter(None, advice)) or fallback}")


def _built(offer: Offer[Any], chosen: Candidate | None) -> Any:
    table = offer.build(chosen)
    source = replace(table.source, ids_from="row order" if chosen is None else chosen.label)
    return table._replace(source=source) if isinstance(table, IdList) else replace(table, source=source)


def _doubts(role: str, found: Match, anchor: str, offers: Offers) -> list[Note]:
    ours, theirs, name = found.candidate, found.reference, offers[role].name
    both, notes = f"{name} and {offers[anchor].name}", []
    if found.share < 1 and found.matched < len(theirs.ids):
        ids = {role: found.spelt_as_reference().ids.to_pylist(), anchor: theirs.ids.to_pylist()}
        if pattern := suggested_pattern(ids):
            notes.append(
                warning(f"Some IDs of {both} seem to be parts of longer names.", pattern, subject="IDs")
            )
    if ours.pair is not None and theirs.pair is not None:
        rows = found.rows >= 0
        differs = np.asarray(pc.not_equal(ours.pair[0].filter(rows), theirs.pair[0].take(found.rows[rows])))
        if 0 < 2 * differs.sum() < len(differs):
            moved = listed(ours.pair[1].filter(rows).filter(differs).unique().to_pylist())
            text = f"{both} agree on most FIDs, but not on those of {moved}, which were joined by IID."
            notes.append(
                warning(text, "If they are different individuals, give them different IIDs.", subject="IDs")
            )
    return notes


def _summary(offers: Offers, anchor: str, joined: Mapping[str, Match]) -> list[Note]:
    if not joined:
        guess = offers[anchor].guess
        return (
            [Note(f"The IDs are from {offers[anchor].name}: {guess.label}.", subject=JOINED)] if guess else []
        )
    reference = next(iter(joined.values())).reference
    reached = np.bincount(np.concatenate([found.rows[found.rows >= 0] for found in joined.values()]))
    counts = {role: (found.candidate.label, found.matched, found.distinct) for role, found in joined.items()}
    counts[anchor] = reference.label, int(np.count_nonzero(reached)), len(reference.ids.unique())
    parts = [
        "{} by {} ({:,} of {:,} IDs matched)".format(offers[r].name, *counts[r])
        for r in offers
        if r in counts
    ]
    return [Note(f"Joined {'; '.join(parts)}.", subject=JOINED)]
