"""Q from the markers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.compute.runner import Runner
from mmr2.declared import Count
from mmr2.errors import InputError
from mmr2.markers import MarkerSet
from mmr2.notes import Note, warning
from mmr2.relatedness.admixture import AdmixtureModel
from mmr2.relatedness.cross_validation import cross_validate
from mmr2.relatedness.thinning import thinned_dosages
from mmr2.study.options import StudyOptions
from mmr2.wording import counted, listed

MAX_AUTO_GROUPS = 10
_MAX_CALLS = 20_000_000
_MARKER_LIMITS = (2_000, 10_000)
_INDIVIDUALS_PER_GROUP = 2


@dataclass(frozen=True, eq=False)
class AncestryFit:
    q: pd.DataFrame
    cross_validation: pd.DataFrame | None
    markers_used: int
    marker_counts: dict[str, int]
    notes: tuple[Note, ...]


def fit_ancestry(
    markers: MarkerSet, individuals: pd.Index, options: StudyOptions, runner: Runner
) -> AncestryFit:
    assert options.groups is not None
    most = int(np.clip(_MAX_CALLS // len(individuals), *_MARKER_LIMITS))
    shares, counts = thinned_dosages(markers, most, runner)
    shares /= markers.ploidy
    limit = _group_limit(options.groups, *shares.shape)
    if options.groups == "auto":
        errors = cross_validate(shares, min(limit, MAX_AUTO_GROUPS), options.seed)
        groups = int(errors["groups"][errors["chosen"]].iloc[0])
    else:
        errors, groups = None, options.groups
    fit = AdmixtureModel(shares).fit(groups, np.random.default_rng(options.seed))
    uncalled = np.isnan(shares).all(axis=0)
    fit.q[uncalled] = fit.q[~uncalled].mean(axis=0)
    notes = [*_data_notes(len(shares), counts["passed"], individuals[uncalled]), *_choice_notes(errors)]
    if not fit.converged:
        notes.append(
            warning(
                f"The ancestry proportions had not settled; the markers may not support {groups} groups.",
                "Try fewer --groups.",
                subject="Q",
            )
        )
    return AncestryFit(
        q=pd.DataFrame(fit.q, individuals, [f"Q{group + 1}" for group in range(groups)]),
        cross_validation=errors,
        markers_used=len(shares),
        marker_counts=counts,
        notes=tuple(notes),
    )


def _group_limit(groups: Count, markers: int, individuals: int) -> int:
    limit = min(individuals // _INDIVIDUALS_PER_GROUP, markers)
    if limit < (2 if groups == "auto" else groups):
        raise InputError(
            f"--groups is {groups}, but there are {counted(individuals, 'individual')} and "
            f"{counted(markers, 'usable marker')}. Each group needs {_INDIVIDUALS_PER_GROUP} individuals "
            "and a marker at the very least; give fewer groups or more data."
        )
    return limit


def _data_notes(used: int, passed: int, uncalled: pd.Index) -> Iterator[Note]:
    if used < passed:
        yield Note(f"Ancestry was estimated from {used:,} of {passed:,} markers, evenly spaced.", subject="Q")
    if len(uncalled):
        yield warning(
            f"No marker used is called in {listed(uncalled)}; they were given the mean ancestry.",
            "Check their calls.",
            subject="Q",
        )


def _choice_notes(errors: pd.DataFrame | None) -> Iterator[Note]:
    if errors is None:
        return
    best = int(errors["groups"][errors["error"].idxmin()])
    if best == 1:
        chosen = errors["groups"][errors["chosen"]].iloc[0]
        yield warning(
            "Cross-validation finds no population structure: one group predicts the markers best. "
            f"Q has {chosen} groups all the same, and they may be noise.",
            "Consider a model without Q.",
            subject="Q",
        )
    elif best == len(errors):
        yield Note(
            f"Cross-validation chose {best} groups, the most that were tried. Families within a panel keep "
            "lowering the error; K accounts for those, so fewer groups may serve as well.",
            subject="Q",
        )
    else:
        yield Note(f"Cross-validation chose {best} ancestry groups.", subject="Q")
