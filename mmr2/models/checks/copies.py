"""Lines with one genotype, and which of them are one line entered twice.

The contrast of two identical lines has no genetic variance. If their values tie it has no residual either,
and the likelihood grows without bound as h² nears 1. Twins and clones with values of their own are the best
evidence on h² that there is, so it takes both genotypes and values to call a line a copy.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from mmr2.arrays import Floats, Mask
from mmr2.lmm.model import MixedModel
from mmr2.lmm.random_effects import RandomEffects
from mmr2.notes import Note, warning
from mmr2.study.close_pairs import ClosePairs
from mmr2.study.trait_data import TraitData

NEARLY_IDENTICAL = 0.1
_IDENTICAL, _NEAR = 1e-3, (0.01, 0.03, NEARLY_IDENTICAL)
_RESIDUAL_SHARES = np.geomspace(1e-5, 0.1, 41)
_NEAR_TIE = 0.01
# The log-likelihood above that at h² = 0.9: half the one-sided 95% point of χ².
_SPIKE_HEIGHT = 1.35
# A fit is moved when h² rises by this much, and by this share of its way to 1.
_LEAST_RISE, _SHARE_OF_THE_WAY = 0.1, 0.3
# Among more individuals a refit takes time, and a few sister lines are not missed.
_LARGEST_REFITTED = 1000
# Differences that count as a tie, in standard deviations.
_TIES = (1e-9, 0.01, 0.05)
# At h² = 0.96, identical lines tie this many times as often as any two.
_TIE_EXCESS = 5
_TIE_LEVEL = 0.002
_GROUPS_NAMED = 10


def identical_lines_note(pairs: ClosePairs, individuals: pd.Index) -> Note | None:
    groups = pairs.where(pairs.distance <= NEARLY_IDENTICAL).groups()
    if not groups:
        return None
    return Note(
        f"Identical or nearly identical in K: {_named(individuals[group] for group in groups)}.",
        "Unless they are twins, clones or sister lines, check for a sample entered twice.",
    )


def without_copies(
    data: TraitData, pairs: ClosePairs, kinship: Floats | None, individuals: pd.Index
) -> TraitData:
    """The trait with only the first of each set of lines that share both genotype and value."""
    pairs = pairs.among(data.rows)
    if len(pairs.distance):
        pairs = pairs.where(_copied(data, pairs, kinship))
    if not (groups := pairs.groups()):
        return data
    keep = _firsts(len(data.rows), pairs)
    note = warning(
        "Some lines are identical or nearly so in K and have the same value or nearly so, which would drive "
        f"h² towards 1. Only the first of each set is analysed: "
        f"{_named(individuals[data.rows[group]] for group in groups)}.",
        "Check whether they are one line under several names, and if so keep one name.",
        subject=data.name,
    )
    peers = np.setdiff1d(np.arange(len(individuals)) if data.peers is None else data.peers, data.rows[~keep])
    return replace(data.subset(keep), peers=peers, notes=(*data.notes, note))


def _copied(data: TraitData, pairs: ClosePairs, kinship: Floats | None) -> Mask:
    records = data.records
    values, residuals = records.means(np.column_stack([data.y - data.y.mean(), data.residuals])).T
    if residuals.std() <= 1e-9 * values.std() or values.std() == 0:
        return np.zeros(len(pairs.distance), bool)
    copied = _improbable_ties(values / values.std(), pairs)
    if records.replicated:  # they give the residual variance themselves, so there is no spike
        return copied
    spread = (residuals[pairs.first] - residuals[pairs.second]) ** 2 / (2 * residuals.var())
    copied |= _in_a_spike(pairs.distance, spread, _IDENTICAL)
    # Sister lines often share a score. Their spike is finite, so they stay unless it moves the fit.
    suspect: Mask = copied | np.any([_in_a_spike(pairs.distance, spread, limit) for limit in _NEAR], axis=0)
    if (suspect == copied).all() or kinship is None or len(data.rows) > _LARGEST_REFITTED:
        return suspect
    with_them, without = (_h2(data, pairs.where(chosen), kinship) for chosen in (copied, suspect))
    return suspect if with_them - without > max(_LEAST_RISE, _SHARE_OF_THE_WAY * (1 - without)) else copied


def _in_a_spike(distance: Floats, spread: Floats, limit: float) -> Mask:
    """The pairs within ``limit``, if all but tie and their contrasts ask for h² = 1.

    ``spread`` is the square of each contrast over the trait's variance, which estimates 1 − h².
    """
    within, residual = distance <= limit, _RESIDUAL_SHARES[:, None]
    variance = residual + (1 - residual) * distance[within]
    loglik = -(np.log(variance) + spread[within] / variance).sum(axis=1) / 2
    return within & bool(loglik.max() - loglik[-1] >= _SPIKE_HEIGHT and spread[within].mean() <= _NEAR_TIE)


def _firsts(count: int, copies: ClosePairs) -> Mask:
    keep = np.ones(count, bool)
    for group in copies.groups():
        keep[group[1:]] = False
    return keep


def _h2(data: TraitData, copies: ClosePairs, kinship: Floats) -> float:
    """Under K, without the ``copies``."""
    rest = data.subset(_firsts(len(data.rows), copies))
    x, effects = (
        rest.null_design.to_numpy(float),
        RandomEffects(kinship[np.ix_(rest.rows, rest.rows)], rest.records),
    )
    return MixedModel(rest.y, x, x, effects).fit.h2


def _improbable_ties(values: Floats, pairs: ClosePairs) -> Mask:
    """The pairs that tie, if more do than heredity and the trait's own rounding can explain."""
    n, gaps, ordered = len(values), np.abs(values[pairs.first] - values[pairs.second]), np.sort(values)
    copied = np.zeros(len(gaps), bool)
    for tolerance in _TIES:
        tied = gaps <= tolerance
        if not (count := int((tied & ~copied).sum())):
            continue
        alike = ordered.searchsorted(values + tolerance, "right") - ordered.searchsorted(values - tolerance)
        partners = np.bincount(np.append(pairs.first[tied], pairs.second[tied]), minlength=n)
        strangers = np.maximum(alike - 1 - partners, 0) / (n - 1)
        # A common value, such as the day that a trial ended, ties more often than the others.
        chance = np.minimum(_TIE_EXCESS * np.maximum(strangers[pairs.first[~copied]], strangers.mean()), 1)
        if special.bdtrc(count - 1, len(chance), chance.mean()) < _TIE_LEVEL:
            copied = tied
    return copied


def _named(groups: Iterable[pd.Index]) -> str:
    texts = [
        " = ".join(repr(str(name)) for name in group[:_GROUPS_NAMED])
        + f" and {len(group) - _GROUPS_NAMED:,} more" * (len(group) > _GROUPS_NAMED)
        for group in groups
    ]
    rest = len(texts) - _GROUPS_NAMED
    return "; ".join(texts[:_GROUPS_NAMED]) + f"; and {rest:,} more such" * (rest > 0)
