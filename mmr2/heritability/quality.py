"""Quality control of genotypes: artefacts that differ between cases and controls pass for heritability."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.runner import Span, split
from mmr2.errors import InputError
from mmr2.heritability.options import HeritabilityOptions
from mmr2.markers import NOT_INCLUDED, PASSED, MarkerSet, count_statuses
from mmr2.progress import track
from mmr2.relatedness.estimators import standardised_dosages
from mmr2.wording import not_found

_BLOCK_CELLS = 1 << 22


@dataclass(frozen=True, eq=False)
class CleanMarkers:
    markers: MarkerSet
    """Includes only those that passed."""
    passed: Ints
    """Their rows in the marker table."""
    counts: dict[str, int]
    """Each marker is counted under the first filter that it fails."""
    self_relationship: float
    """The mean square of the standardised calls: 1 + F in diploids."""
    complete: bool
    """No call of theirs is missing."""


def missing_shares(markers: MarkerSet) -> Floats:
    """Each individual's share of missing calls, over the markers that do not have too many."""
    missing, count = np.zeros(markers.n_individuals), 0
    for span in _spans(markers):
        gaps = np.isnan(markers.read(*span))
        gaps = gaps[gaps.mean(axis=1) <= markers.max_missing]
        missing += gaps.sum(axis=0)
        count += len(gaps)
    return missing / max(count, 1)


def clean_markers(
    markers: MarkerSet, cases: Mask, chromosomes: pd.Series, options: HeritabilityOptions
) -> CleanMarkers:
    """Apply the chromosome list, the study's own filters, and then the tests that use the status."""
    excluded = _on_chromosomes(chromosomes, options.exclude_chrom)
    markers = replace(markers, include=~excluded)
    status = np.full(markers.n_markers, NOT_INCLUDED, np.uint8)
    squares, called = np.zeros((2, markers.n_markers))
    for start, stop in _spans(markers):
        block = markers.block(start, stop)
        status[start:stop] = block.status
        passed, scaled = (
            start + np.flatnonzero(block.status == PASSED),
            standardised_dosages(block, markers.ploidy),
        )
        squares[passed], called[passed] = np.square(scaled).sum(axis=1), block.called
    counts, keep = count_statuses(status), status == PASSED
    if not keep.any() and not excluded.all():
        raise markers.none_passed(counts)
    counts |= {"total": markers.n_markers, "excluded_chromosome": int(excluded.sum())}
    for name, failed in _failed_tests(markers, cases, options).items():
        counts[name] = int((failed & keep).sum())
        keep &= ~failed
    counts["passed"] = int(keep.sum())
    if not keep.any():
        raise InputError(
            f"No marker passes {' and '.join(options.marker_filters)}. Relax them; inbred lines, for one, "
            "are never in Hardy-Weinberg proportions."
        )
    self_relationship = float(squares[keep].sum() / called[keep].sum())
    complete = bool((called[keep] == markers.n_individuals).all())
    used = replace(markers, include=keep)
    return CleanMarkers(used, np.flatnonzero(keep), counts, self_relationship, complete)


def _spans(markers: MarkerSet) -> Iterator[Span]:
    spans = split(0, markers.n_markers, max(1, _BLOCK_CELLS // markers.n_individuals))
    return track(spans, "Quality control", len(spans))


def _on_chromosomes(chromosomes: pd.Series, names: tuple[str, ...]) -> Mask:
    present = list(chromosomes.dropna().unique()) if names else []
    for name in names:
        if name not in present:
            raise not_found("chromosome", name, present, "the genotypes")
    return np.asarray(chromosomes.isin(names), bool)


def _failed_tests(markers: MarkerSet, cases: Mask, options: HeritabilityOptions) -> dict[str, Mask]:
    if options.hwe is not None and markers.ploidy != 2:
        raise InputError(f"--hwe tests diploid calls, but the ploidy is {markers.ploidy}. Leave it out.")
    tests = {
        "differential_missing": (differential_missing_p, options.differential_missing),
        "hardy_weinberg": (hardy_weinberg_p, options.hwe),
    }
    asked = {name: (test, level) for name, (test, level) in tests.items() if level is not None}
    failed = {name: np.zeros(markers.n_markers, bool) for name in asked}
    for start, stop in _spans(markers) if asked else ():
        calls = markers.read(start, stop)
        for name, (test, level) in asked.items():
            failed[name][start:stop] = test(calls, cases) < level
    return dict(failed)


def differential_missing_p(calls: Floats, cases: Mask) -> Floats:
    """Fisher's exact test of missing against status, as twice the smaller tail, for each row of calls."""
    from scipy.stats import hypergeom

    missing = np.isnan(calls)
    among_cases = missing[:, cases].sum(axis=1)
    shape = len(cases), cases.sum(), missing.sum(axis=1)
    tail = np.minimum(hypergeom.cdf(among_cases, *shape), hypergeom.sf(among_cases - 1, *shape))
    return np.asarray(np.minimum(2 * tail, 1))


def hardy_weinberg_p(calls: Floats, cases: Mask) -> Floats:
    """Pearson's χ² test among controls, nF², with dosages rounded to calls."""
    controls = np.rint(calls[:, ~cases])
    none, one, two = ((controls == copies).sum(axis=1).astype(float) for copies in range(3))
    alleles = (2 * none + one) * (2 * two + one)
    inbreeding = (4 * none * two - one**2) / np.maximum(alleles, 1)
    return np.asarray(chdtrc(1, (none + one + two) * inbreeding**2))
