"""Which traits with different gaps are cheaper to scan together than apart."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.memory import SHARING_BYTES, SHARING_MATRICES
from mmr2.errors import InputError
from mmr2.lmm.gaps.cost import Width, gap_cost, own_cost
from mmr2.models.model import Model
from mmr2.models.problem import Problem
from mmr2.scanning.options import ScanOptions
from mmr2.study.trait_data import TraitData

_RESPONSES_PER_PASS = 100
# For each individual: a gap's column in the fits and the test, and its products with the basis of weights.
_BYTES_PER_GAP = 100
_NARROW = Width()


def traits_per_pass(individuals: int, models: int) -> int:
    """More at once would spare little of the rotation, and take memory for every block."""
    return max(1, max(_RESPONSES_PER_PASS, individuals // 20) // models)


def shared_per_pass(everyone: int, absent: int, models: int) -> int:
    """The same for traits that lack about ``absent`` of everyone, each of whom takes columns in memory."""
    budget = max(SHARING_BYTES, SHARING_MATRICES * 8 * everyone**2)
    each = models * everyone * (absent + 10) * _BYTES_PER_GAP
    return max(1, min(traits_per_pass(everyone, models), budget // each))


def can_share(data: TraitData, options: ScanOptions) -> bool:
    """The logistic test, for one, has a factor of its own that every marker must pass through."""
    plain = (options.coding, options.missing, options.permutations) == ("additive", "mean", 0)
    logistic = options.calibrated and options.family != "gaussian" and data.binary
    return plain and not (logistic or data.records.replicated or np.ptp(data.records.weights))


def families(groups: Sequence[Sequence[TraitData]], markers: int, models: int) -> Iterator[list[TraitData]]:
    """Each holds two or more of the ``groups``, which are traits on the same individuals."""
    if len(groups) < 2:
        return
    observed = np.zeros((len(groups), 1 + max(group[0].rows[-1] for group in groups)), bool)
    for index, group in enumerate(groups):
        observed[index, group[0].rows] = True
    sizes, responses = observed.sum(axis=1), models * np.array([len(group) for group in groups])
    left: Ints = np.argsort(-sizes, kind="stable")
    while len(left) > 1:
        # The largest group, and those that would gain if it were their only companion.
        apart = (observed[left] ^ observed[left[0]]).sum(axis=1)
        members: Ints = left[
            _gains(sizes[left], sizes[left[0]], apart // 2, responses[left], markers, len(left)) > 0
        ]
        members = _worth_it(members, observed, responses, markers)
        if len(members) > 1:
            yield [data for index in np.sort(members) for data in groups[index]]
        left = left[1:][~np.isin(left[1:], members)]


def worth_sharing(problems: Sequence[Problem], models: Sequence[Model]) -> list[Problem]:
    """Those of a family that can share its decomposition and still gain, now that it is known."""
    whole, mixed = problems[0].random.whole, next((model for model in models if model.random), None)
    if whole is None or mixed is None:
        return list(problems)
    try:
        width, everyone = Width.of(whole.of(mixed).spectrum(1.0)), len(whole.data.rows)
    except InputError:  # each trait's own scan will say why
        return []
    groups = Counter(each.random for each in problems)
    sizes = np.array([len(each.data.rows) for each in problems])
    responses = len(models) * np.array([groups[each.random] for each in problems])
    markers = problems[0].markers.n_markers
    gains = _gains(sizes, everyone, everyone - sizes, responses, markers, len(groups), width)
    return [
        each for each, gain in zip(problems, gains, strict=True) if gain > 0 and each.random.shares(mixed)
    ]


def _worth_it(members: Ints, observed: Mask, responses: Ints, markers: int) -> Ints:
    """Drop the worst until all gain, as each member's further individuals are gaps in the others."""
    while len(members) > 1:
        own = observed[members]
        sizes, everyone = own.sum(axis=1), int(own.any(axis=0).sum())
        gains = _gains(sizes, everyone, everyone - sizes, responses[members], markers, len(members))
        if (gains > 0).all():
            return members if gains.sum() > own_cost(everyone, markers) else members[:0]
        # Those least like the rest go first.
        unusual = np.abs(own - own.mean(axis=0)).sum(axis=1)
        members = members[
            np.argsort(unusual, kind="stable")[: len(members) - max(1, (gains <= 0).sum() // 4)]
        ]
    return members[:0]


def _gains(
    sizes: Ints,
    everyone: int,
    absent: Ints,
    responses: Ints,
    markers: int,
    count: int,
    width: Width = _NARROW,
) -> Floats:
    share = max(1.0, float(np.median(absent))) / everyone
    together = min(count, shared_per_pass(everyone, int(share * everyone), 1))
    overlap = together * share / (1 - (1 - share) ** together)
    return own_cost(sizes, markers) - responses * gap_cost(everyone, absent, markers, overlap, width)
