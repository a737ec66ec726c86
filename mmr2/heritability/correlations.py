"""Genetic correlations from markers or from a given kinship: unrelated at 0, and oneself at 1."""

from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats
from mmr2.compute.runner import Runner
from mmr2.errors import InputError
from mmr2.heritability.quality import CleanMarkers
from mmr2.heritability.tiles import HeldRelationships, Relationships, StreamedRelationships
from mmr2.relatedness.kinship import kinship_sums

# An outbred sample's diagonal is 1 to well within this, and is then left exactly as the paper has it.
_DIAGONAL_SLACK = 0.1
# A matrix counts as centred while its mean makes up less than this of the pairs' mean square.
_MEAN_SHARE = 0.05
_AS_GIVEN = "--kinship-as-given switches this off."


@dataclass(frozen=True)
class Correlations:
    relationships: Relationships
    notes: tuple[str, ...]


def from_markers(clean: CleanMarkers, runner: Runner, *, whole: bool, as_given: bool) -> Correlations:
    """The standardised matrix of Yang et al. (2011), ``whole`` or in tiles."""
    divisor, notes = _divisor(clean.self_relationship, as_given)
    if not whole:
        return Correlations(StreamedRelationships(clean.markers, divisor, clean.complete), notes)
    sums = kinship_sums(clean.markers, "standardised", runner)
    # A pair with no marker in common counts as unrelated.
    matrix = sums.numerator / (divisor * np.maximum(sums.denominator, 1))
    return Correlations(HeldRelationships(matrix), notes)


def from_kinship(matrix: Floats, *, as_given: bool) -> Correlations:
    """``matrix`` is changed in place."""
    notes: tuple[str, ...] = ()
    if not as_given and not _is_centred(matrix):
        notes = (
            f"The kinship averages {matrix.mean():.3g}, not 0, so it was centred on these individuals. The "
            f"estimate then needs no --mean-ibd. {_AS_GIVEN}",
        )
        matrix -= matrix.mean(axis=0)
        matrix -= matrix.mean(axis=1, keepdims=True)
    diagonal = float(matrix.diagonal().mean())
    if diagonal <= 1e-9:
        raise InputError(
            "The kinship matrix relates these individuals to themselves no more closely than to each other. "
            "Check that it is a kinship, not a distance."
        )
    divisor, scaling = _divisor(diagonal, as_given)
    matrix /= divisor
    return Correlations(HeldRelationships(matrix), notes + scaling)


def _is_centred(matrix: Floats) -> bool:
    diagonal, cells = matrix.diagonal(), matrix.size - len(matrix)
    mean = (matrix.sum() - diagonal.sum()) / cells
    mean_square = (np.einsum("ij,ij->", matrix, matrix) - diagonal @ diagonal) / cells
    # Centring itself leaves the pairs a small negative mean, since they offset the diagonal.
    return bool(-2 * diagonal.mean() / len(matrix) <= mean <= 0 or mean**2 <= _MEAN_SHARE * mean_square)


def _divisor(diagonal: float, as_given: bool) -> tuple[float, tuple[str, ...]]:
    if as_given or abs(diagonal - 1) <= _DIAGONAL_SLACK:
        return 1.0, ()
    note = (
        f"An individual's relationship with itself averages {diagonal:.3g}, not 1 (inbred lines give 2), so "
        f"relationships were divided by that to make them correlations. {_AS_GIVEN}"
    )
    return diagonal, (note,)
