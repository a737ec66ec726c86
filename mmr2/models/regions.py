"""The regions of the Venn diagrams."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, TypeVar

import numpy as np

from mmr2.arrays import Floats
from mmr2.models.model import KinshipTerm, Model, Term

R2 = TypeVar("R2", float, Floats)

OVERLAP_REGIONS = ("structure_only", "shared", "kinship_only", "total")


def overlap_regions(structure: R2, kinship: R2, both: R2) -> dict[str, R2]:
    """The regions from the R²LR of Q or P, of K, and of the two together. ``shared`` can be negative."""
    regions = both - kinship, structure + kinship - both, both - structure, both
    return dict(zip(OVERLAP_REGIONS, regions, strict=True))


def kinship_diagrams(models: Iterable[Model]) -> list[Model]:
    """Those with all of several kinships and at most three terms, each of which is a circle."""
    named = [model for model in models if model.random and isinstance(model.random[0], KinshipTerm)]
    count = max((len(model.random) for model in named), default=0)
    return [model for model in named if len(model.random) == count > 1 and len(model.terms) <= 3]


def term_regions(whole: Model, r2: Mapping[Model, Any]) -> dict[Model, Any]:
    """What each set of ``whole``'s terms shares and no other term explains, by inclusion and exclusion."""
    regions = {}
    for sharing in list(_subsets(whole.terms))[1:]:
        others = set(whole.terms) - set(sharing)
        signed = (-((-1) ** len(some)) * r2[whole.among({*some, *others})] for some in _subsets(sharing))
        regions[whole.among(sharing)] = np.round(sum(signed), 12) + 0.0
    return regions


def _subsets(terms: Sequence[Term]) -> Iterator[tuple[Term, ...]]:
    return (subset for size in range(len(terms) + 1) for subset in combinations(terms, size))
