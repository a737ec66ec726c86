"""All the estimates of one trait."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.compute.memory import available_bytes, estimate_bytes
from mmr2.compute.runner import Runner
from mmr2.heritability import correlations, structure
from mmr2.heritability.mixed_model import ascertainment_warnings, corrected_row, mixed_model_row
from mmr2.heritability.options import HeritabilityOptions
from mmr2.heritability.pairs import PairBins
from mmr2.heritability.quality import CleanMarkers, clean_markers, missing_shares
from mmr2.heritability.regression import Estimate, PairSums
from mmr2.heritability.relatives import ClosestRelatives, unrelated
from mmr2.heritability.result import Heritability
from mmr2.heritability.rows import CLOSE_RELATIVES, NEAR_SEPARATION, STRUCTURE, Row, table_of
from mmr2.heritability.sample import Sample
from mmr2.heritability.thresholds import Thresholds
from mmr2.heritability.tiles import HeldRelationships
from mmr2.markers import MarkerSet
from mmr2.notes import Note, warning
from mmr2.wording import counted, listed


@dataclass(frozen=True, eq=False)
class Material:
    """What a study knows of its individuals' genes. A ``kinship`` takes the place of the markers' own."""

    markers: MarkerSet | None
    chromosomes: pd.Series | None
    kinship: Floats | None
    as_given: bool
    runner: Runner


@dataclass(frozen=True, eq=False)
class _Genetics:
    """The markers and relationships of one sample. Allele frequencies and filters are the sample's own."""

    material: Material
    sample: Sample
    options: HeritabilityOptions

    @cached_property
    def clean(self) -> CleanMarkers | None:
        if self.material.markers is None:
            return None
        markers = self.material.markers.among(self.sample.rows)
        return clean_markers(markers, self.sample.cases, self.material.chromosomes, self.options)

    @cached_property
    def why_no_mixed_model(self) -> str | None:
        n = len(self.sample.rows)
        needed = estimate_bytes(n)
        cost = f"its eigendecomposition for {n:,} individuals needs about {needed / 1e9:.1f} GB"
        if n > self.options.lmm_limit:
            return f"{cost}, and --lmm-limit is {self.options.lmm_limit:,}. Raise that to include it"
        return f"{cost}, more than is available" if needed > available_bytes() else None

    @cached_property
    def correlations(self) -> correlations.Correlations:
        material, rows = self.material, self.sample.rows
        if material.kinship is not None:
            return correlations.from_kinship(material.kinship[np.ix_(rows, rows)], as_given=material.as_given)
        assert self.clean is not None
        whole = self.why_no_mixed_model is None
        return correlations.from_markers(self.clean, material.runner, whole=whole, as_given=material.as_given)


def _select(material: Material, sample: Sample, options: HeritabilityOptions) -> _Genetics:
    if material.markers is not None and material.kinship is None:
        shares = missing_shares(material.markers.among(sample.rows))
        sample = sample.keeping(shares <= options.max_missing_individual, "too many missing calls")
    genetics = _Genetics(material, sample, options)
    if options.max_relatedness is None:
        return genetics
    keep = unrelated(genetics.correlations.relationships, options.max_relatedness, sample.cases)
    reason = f"a relationship above {options.max_relatedness:g}"
    return genetics if keep.all() else _Genetics(material, sample.keeping(keep, reason), options)


def estimate_trait(
    trait: str, sample: Sample, material: Material, prevalence: float, options: HeritabilityOptions
) -> Heritability:
    genetics = _select(material, sample, options)
    sample = genetics.sample
    design, redundant = sample.design()
    thresholds = Thresholds.fit(sample.cases, prevalence, design.to_numpy(float))
    relatives, bins = ClosestRelatives(len(design)), PairBins(thresholds)
    sums = PairSums.of(thresholds, genetics.correlations.relationships, relatives, bins)

    factor = (1 - options.mean_ibd) / options.ld_factor
    first, second = sums.estimate(1), sums.estimate(2)
    rows = [
        Row.of(method, estimate, *[NEAR_SEPARATION] * thresholds.nearly_separated).times(factor)
        for method, estimate in (("gcr", first), ("gcr2", second))
    ] + _mixed_model_rows(genetics, design, prevalence)
    test = _structure_test(genetics)
    doubts = [CLOSE_RELATIVES] * (relatives.count > 0) + [STRUCTURE] * structure.shows_structure(test)
    rows = [replace(row, flags=(*row.flags, *doubts)) for row in rows]
    left_out = [(trait, name, reason) for reason, ids in sample.left_out.items() for name in ids]
    return Heritability(
        table=table_of(trait, rows).assign(
            prevalence=prevalence,
            case_fraction=thresholds.case_fraction,
            n=len(design),
            n_cases=sample.n_cases,
            var_threshold=thresholds.variance,
        ),
        structure_test=_of_trait(trait, test),
        pairs=_of_trait(trait, bins.table(factor / (1 + thresholds.variance))),
        left_out=pd.DataFrame(left_out, columns=["trait", "id", "reason"]),
        marker_counts={} if genetics.clean is None else {trait: genetics.clean.counts},
        warnings=(*_warnings(thresholds, relatives, test), *_expansion_warnings(first, second)),
        notes=tuple(Note(text, subject=trait) for text in _notes(genetics, redundant, test)),
    )


def _of_trait(trait: str, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(trait=trait)[["trait", *table.columns]]


def _mixed_model_rows(genetics: _Genetics, design: pd.DataFrame, prevalence: float) -> list[Row]:
    held, cases = genetics.correlations.relationships, genetics.sample.cases
    if genetics.why_no_mixed_model or not isinstance(held, HeldRelationships):
        return []
    lmm = mixed_model_row(cases, design.to_numpy(float), held.matrix, prevalence)
    # The heuristic describes what the markers capture, so imperfect LD is undone after it.
    rows = lmm, corrected_row(lmm, prevalence, float(cases.mean()))
    return [row.times(1 / genetics.options.ld_factor) for row in rows]


def _structure_test(genetics: _Genetics) -> pd.DataFrame:
    if genetics.clean is None or not genetics.options.structure_test:
        return pd.DataFrame(columns=list(structure.COLUMNS))
    return structure.structure_test(genetics.clean, genetics.options.thin)


def _warnings(thresholds: Thresholds, relatives: ClosestRelatives, test: pd.DataFrame) -> Iterator[Note]:
    if relatives.count:
        yield warning(
            f"Close relatives: {counted(relatives.count, 'individual')} are related to another above "
            f"{relatives.limit:.2f}, and up to {relatives.closest.max():.2f}. GCR assumes unrelated "
            "individuals, and relatives may share an environment.",
            "--max-relatedness removes them.",
            subject="relatives",
        )
    if thresholds.nearly_separated:
        yield warning(
            "The covariates nearly separate cases from controls, so the thresholds and the estimate are "
            "unreliable.",
            "Look for a batch or group that holds only cases or only controls.",
            subject="covariates",
        )
    if structure.shows_structure(test):
        yield warning(
            f"Population structure: Patterson's test is significant at {structure.LEVEL:g} however far the "
            "markers were thinned. If risk differs among the groups, the estimate can be far off.",
            "Analyse one group at a time.",
            subject="structure",
        )
    yield from ascertainment_warnings(thresholds.prevalence, thresholds.case_fraction)


def _expansion_warnings(first: Estimate, second: Estimate) -> Iterator[Note]:
    if (gap := abs(first.value - second.value)) > first.se > 0:
        yield warning(
            f"gcr and gcr2 differ by {gap / first.se:.1f} standard errors. Both assume that relationships "
            "are small, so both may be biased, and their intervals do not allow for that.",
            "Use markers from the whole genome, and individuals who are unrelated.",
            subject="expansion",
        )


def _notes(genetics: _Genetics, redundant: list[str], test: pd.DataFrame) -> Iterator[str]:
    yield from genetics.sample.notes
    if redundant:
        yield f"Covariates dropped as constant or collinear with earlier ones: {listed(redundant)}."
    yield from genetics.correlations.notes
    if genetics.why_no_mixed_model:
        yield f"The mixed model was skipped: {genetics.why_no_mixed_model}."
    if genetics.options.structure_test and test.empty:
        need = "genotypes" if genetics.clean is None else "more markers than thinning leaves"
        yield f"The test for structure was skipped: it needs {need}."
