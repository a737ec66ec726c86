"""Tells the inverse of a relationship matrix, as breeding software takes and writes it, from kinship."""

import numpy as np

from mmr2.arrays import Floats
from mmr2.notes import Note, about, warning

_MOST_ROWS = 1000
_FEWEST_ROWS = 20
_TOLERANCE = 0.02
# Among pairs, a skewness of about √(6/pairs) arises by chance.
_STANDARD_ERRORS = 5
_LEAST_SKEWNESS = 0.2


def inverse_warnings(values: Floats, name: str) -> tuple[Note, ...]:
    """A warning if a finite, symmetric matrix looks like A⁻¹, G⁻¹ or H⁻¹."""
    if not (np.diag(values) > 0).all():
        return ()
    with np.errstate(all="ignore"):
        reason = _pedigree_reason(values) or _relatives_reason(_sample(values))
    if reason is None:
        return ()
    remedy = "Give the matrix itself, or --pedigree, or leave out --kinship to compute K from the markers."
    return (about(name, warning(f"this looks like the inverse of a relationship matrix: {reason}.", remedy)),)


def _sample(values: Floats) -> Floats:
    rows = np.sort(np.random.default_rng(0).permutation(len(values))[:_MOST_ROWS])
    return values[np.ix_(rows, rows)]


def _pedigree_reason(values: Floats) -> str | None:
    """Henderson's rules give a parent and its offspring −2/3 or less, and nearly all other pairs 0."""
    if np.diag(values).min() < 1 - _TOLERANCE or values.min() > _TOLERANCE - 2 / 3:
        return None
    if len(values) > _MOST_ROWS:
        if np.count_nonzero(values) > 0.05 * values.size:
            return None
        return "nearly all pairs are 0, and some are as negative as a parent and its offspring in A⁻¹"
    inverse = _inverse(values)
    if inverse is None or inverse.min() < -_TOLERANCE:
        return None
    # A centred G with a small ridge has a positive inverse too, but neither matrix has any zero.
    has_zeros = inverse.min() < _TOLERANCE or not values.all()
    if has_zeros and (np.abs(np.diag(inverse) - 1.5) < 0.5 + _TOLERANCE).all():
        return "it has negative entries, and its own inverse is that of a pedigree"
    return None


def _relatives_reason(values: Floats) -> str | None:
    """Relatives stand out above the other pairs in kinship, and below them in its inverse."""
    n = len(values)
    least = max(_LEAST_SKEWNESS, _STANDARD_ERRORS * np.sqrt(12 / n / max(n - 1, 1)))
    if n < _FEWEST_ROWS or not _skewness(values) < -least:
        return None
    inverse = _inverse(values)
    if inverse is None or not _skewness(inverse) > 0:
        return None
    return "the pairs that stand out are negative, and in its own inverse they are positive"


def _inverse(values: Floats) -> Floats | None:
    """None unless the matrix is positive definite, as any inverse of kinship is."""
    try:
        root = np.linalg.inv(np.linalg.cholesky(values))
    except np.linalg.LinAlgError:
        return None
    return np.asarray(root.T @ root)


def _skewness(values: Floats) -> float:
    """Of the correlations of pairs, after centring, which removes what estimators differ by."""
    means = values.mean(axis=0)
    centred = values - means - means[:, None] + means.mean()
    scale = np.sqrt(np.diag(centred))
    pairs = (centred / scale / scale[:, None])[np.triu_indices(len(values), 1)]
    pairs -= pairs.mean()
    squares = pairs * pairs
    return float((squares @ pairs) / len(pairs) / squares.mean() ** 1.5)
