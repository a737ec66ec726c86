"""Finds the input that --ids is for, since it is never set aside."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from mmr2.errors import InputError
from mmr2.io.ids.candidates import own_candidate
from mmr2.io.ids.offer import Candidate, Offer, Weight
from mmr2.io.traits.id_list import IdList
from mmr2.study.ids.chooser import id_option


def offer_id_list(ids: IdList) -> Offer[IdList]:
    def build(chosen: Candidate | None) -> IdList:
        return ids if chosen is None else ids._replace(ids=pd.Index(chosen.ids.to_pylist(), dtype=str))

    return Offer(ids.source.name, own_candidate(ids.ids, ids.pairs, "its list"), (), build)


def with_id_list_used(offers: Mapping[str, Offer[Any]]) -> Mapping[str, Offer[Any]]:
    """The offers, without the row numbers of an input whose rows the list names."""
    if "ids" not in offers or (order := offers["ids"].guess) is None:
        return offers
    inputs = {role: offer for role, offer in offers.items() if role != "ids"}
    numbered = [role for role, offer in inputs.items() if _is_numbered(offer, len(order.ids))]
    needed = any(offer.guess is None for offer in inputs.values())
    places = [role for role in numbered if inputs[role].positions]
    numbered = places if needed else places or numbered
    if not needed and not numbered and any(_has_ids(offer, order) for offer in inputs.values()):
        return offers
    if not needed and len(numbered) != 1:
        raise _refusal(inputs, numbered)
    for role in numbered:
        _check_one_meaning(role, inputs[role], order, offers["ids"].name)
    return {**offers, **{role: replace(offers[role], guess=None, others=()) for role in numbered}}


def _has_ids(offer: Offer[Any], order: Candidate) -> bool:
    """Whether the list only repeats the input's IDs, as a side file that its reader found does."""
    return offer.guess is not None and offer.guess.ids.to_pylist() == order.ids.to_pylist()


def _is_numbered(offer: Offer[Any], count: int) -> bool:
    guess = offer.guess
    if guess is None or len(guess.ids) != count:
        return False
    if offer.positions:
        return True
    if any(each.weight >= Weight.NAMED for each in offer.others) or guess.weight == Weight.NAMED:
        return False
    return not guess.stated and guess.ids.to_pylist() in (
        [str(k + first) for k in range(count)] for first in (0, 1)
    )


def _check_one_meaning(role: str, offer: Offer[Any], order: Candidate, list_name: str) -> None:
    """Numbers that the list holds too, in another order, may be the individuals' own."""
    guess, names = offer.guess, order.ids.to_pylist()
    if guess is None or guess.weight < Weight.DECLARED:
        return
    numbers = sorted(guess.ids.to_pylist(), key=lambda name: (len(name), name))
    if names != numbers and set(names) == set(numbers):
        raise InputError(
            f"The numbers in {offer.name} could be IDs or places in {list_name}, which would join "
            f"differently. For places give {id_option(role, 'none')}. For IDs leave out --ids, or if another "
            f"input needs it, give {id_option(role, 'names')}."
        )


def _refusal(inputs: Mapping[str, Offer[Any]], numbered: list[str]) -> InputError:
    if numbered:
        names = " and ".join(inputs[role].name for role in numbered)
        choices = " or ".join(id_option(role, "none") for role in numbered)
        return InputError(f"--ids could name the rows of {names}, which are numbered. Choose with {choices}.")
    return InputError(
        "--ids names the rows of an input without IDs, but every input has its own. Leave it out, or say "
        f"which input it is for, as in {id_option(list(inputs)[-1], 'none')}. --id-map renames IDs."
    )
