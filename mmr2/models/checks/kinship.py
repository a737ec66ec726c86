"""Whether K and P can do their job."""

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations

import numpy as np

from mmr2.arrays import Floats
from mmr2.models.model import K, P, Term
from mmr2.notes import Note, warning
from mmr2.study.kinships.plan import DOMINANCE
from mmr2.study.relationships import Relationships

FEW_MARKERS = 50
# At this standard error the data cannot tell h² = 0 from h² = 1.
_USELESS_ERROR = 1.0
_PROPORTIONAL = 0.98
# As a share of the heterozygotes that random mating would give.
_INBRED, _MARKERS_SEEN = 0.1, 500


def from_few_markers(relationships: Relationships, terms: Collection[Term]) -> list[Term]:
    """Those of ``terms`` that were computed from a handful of markers."""
    counts = relationships.marker_counts
    if counts is None or counts["passed"] >= FEW_MARKERS:
        return []
    given: dict[Term, object] = {K: relationships.given_kinship, P: relationships.given_p}
    return [term for term, values in given.items() if values is None and term in terms]


def few_markers_warning(relationships: Relationships, terms: Collection[Term]) -> Note | None:
    if not (computed := from_few_markers(relationships, terms)):
        return None
    assert relationships.marker_counts is not None
    count = relationships.marker_counts["passed"]
    options = " and ".join("--kinship" if term == K else "--p" for term in computed)
    return warning(
        f"Only {count} of the markers went into {' and '.join(term.name for term in computed)}. So few "
        "describe themselves, not the genome: they correct for no relatedness, and absorb the effects that "
        "a scan looks for.",
        f"Give {options} from genome-wide markers, or scan unrelated individuals with --model none.",
    )


def dominance_warning(relationships: Relationships) -> Note | None:
    """Judged by the first markers, which is enough to tell inbred lines."""
    if DOMINANCE not in relationships.from_markers or (markers := relationships.markers) is None:
        return None
    calls = markers.read(0, min(markers.n_markers, _MARKERS_SEEN))
    p = np.nansum(calls, axis=1) / np.maximum(2 * (called := (~np.isnan(calls)).sum(axis=1)), 1)
    if (np.abs(calls - 1) < 0.5).sum() >= _INBRED * (2 * p * (1 - p)) @ called:
        return None
    return warning(
        "Hardly any call is heterozygous, so the dominance kinship only repeats the additive one with other "
        "weights, and its variance is not that of dominance.",
        "Leave out --kinship-term dominance for inbred lines.",
    )


def looks_like_residual(kinship: Floats, scale: float, columns: Floats) -> bool:
    """Whether K, beyond the intercept and ``columns`` (individuals, k), is close to a multiple of I.

    At h² = 0 the REML standard error of h² is √(2 / Σ(d − d̄)²), over the eigenvalues d of K / ``scale`` in
    the space that the fixed effects leave. Traces give that sum without a decomposition.
    """
    basis = np.linalg.qr(np.column_stack([np.ones(len(kinship)), columns])).Q
    if (df := len(kinship) - basis.shape[1]) < 1:
        return False
    product = basis.T @ kinship
    inner, cells = product @ basis, kinship.ravel("K")
    squares = cells @ cells - 2 * (product**2).sum() + (inner**2).sum()
    scatter = squares - (np.trace(kinship) - np.trace(inner)) ** 2 / df
    return bool(scatter < 2 * (scale / _USELESS_ERROR) ** 2)


def proportional_warnings(kinships: Mapping[str, Floats]) -> Iterator[Note]:
    """For each pair whose entries, beyond the mean direction and the identity, move together."""
    if len(kinships) < 2:
        return
    shapes = {name: _shape(kinship) for name, kinship in kinships.items()}
    for (first, one), (second, other) in combinations(shapes.items(), 2):
        if (r := float(one @ other)) > _PROPORTIONAL:
            yield warning(
                f"The kinships {first!r} and {second!r} are nearly proportional (r = {r:.3f}), so their "
                "variances cannot be told apart. Only what they explain together can be read.",
                "Leave out one of them.",
            )


def _shape(kinship: Floats) -> Floats:
    count, means = len(kinship), kinship.mean(axis=0)
    shape = kinship - means - means[:, None] + means.mean()
    level = np.trace(shape) / (count - 1)
    shape += level / count
    shape[np.diag_indices(count)] -= level
    return np.asarray(shape.ravel() / (np.linalg.norm(shape) or 1))


def residual_warning(name: str, beside: str, *, line_effect: bool) -> Note:
    """``beside`` names the fixed terms that K needs to be left with no information, if any."""
    subject = f"Beside {beside}, {name}" if beside else name[0].upper() + name[1:]
    if name != K.name:
        text = f"{subject} is too close to an identity matrix to be told from the residual"
        return warning(
            f"{text}, so its variance and h² mean little.",
            "Leave it out, unless there are many more individuals.",
        )
    return warning(
        f"{subject} cannot be told from the "
        f"{'line effect' if line_effect else 'residual'}: it is too close to an identity matrix for so few "
        "individuals. h² cannot be estimated, and its value and K's share of R² mean nothing.",
        "Check that K holds the relationships. Unrelated individuals need no K: use --model P, Q or none.",
    )
