"""From files to an Evaluation."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from mmr2.declared import typed_inputs
from mmr2.errors import InputError
from mmr2.io import ReadOptions, SampleTable
from mmr2.io.genotypes.samples import offer_genotypes
from mmr2.io.ids.offer import Offer
from mmr2.io.ids.renaming import with_id_map_read
from mmr2.io.scores.read import as_list, covariate_columns, offer_tables, split_covariates
from mmr2.io.scores.sheets import with_distinct_scores
from mmr2.io.traits.read import offer_as_read
from mmr2.io.types import Genotypes, GenotypeSource, TableSource
from mmr2.notes import Note, in_order
from mmr2.scores.cautions import cautions
from mmr2.scores.choosing import Chosen, choose
from mmr2.scores.computing import ComputedScores, read_and_score
from mmr2.scores.differences import against_best, difference_table, group_differences
from mmr2.scores.enrichment import enrichment_tables
from mmr2.scores.joining import join
from mmr2.scores.options import ScoreOptions
from mmr2.scores.result import Evaluation
from mmr2.scores.sample import Sample, make_sample
from mmr2.scores.score_table import score_tables
from mmr2.study.ids.settle import settle
from mmr2.wording import listed

_MOST_GROUPS = 50
_SAME_INDIVIDUALS = Note(
    "R² is honest only if these individuals and their close relatives did not set the weights.",
    subject="scores",
)


def evaluate(
    table: TableSource | Sequence[TableSource] | None = None,
    *,
    outcome: str | int | None = None,
    score: str | int | Sequence[str | int] = (),
    pheno: TableSource | None = None,
    covariates: TableSource | Sequence[str] | None = None,
    covariate: str | Sequence[str] = (),
    factor: str | Sequence[str] = (),
    by: str | None = None,
    prevalence: float | None = None,
    case: object = None,
    control: object = None,
    expected_share: float | Sequence[float] = (),
    bootstrap: int = 0,
    seed: int = 0,
    geno: GenotypeSource | None = None,
    marker_weights: TableSource | None = None,
    map: TableSource | None = None,
    p_threshold: float | Sequence[float] = (),
    ambiguous: str = "auto",
    marker_column: Mapping[str, str] | None = None,
    **reading: Any,
) -> Evaluation:
    """Estimate the R² of polygenic scores and test the differences between them.

    Parameters
    ----------
    table
        A path or DataFrame of scores, or a list of them; PLINK's .sscore and .profile are recognised.
        Without a header, columns are named by number from 1.
    outcome
        The column to predict. One with two values is taken as cases and controls.
    score
        Columns to judge; "A+B" fits two together. The default is every other numeric column of ``table``.
    pheno
        Traits to join by ID, where ``table`` does not hold the outcome.
    covariates
        A table to join by ID, or names of columns. R² is then what a score adds to them.
    covariate, factor
        Columns to use as covariates; a factor is categorical even if it holds numbers.
    by
        Evaluate each level of this column apart, and compare the levels.
    prevalence
        The share of cases in the population, for R² on the liability scale.
    case, control
        The values that stand for them, where those are not plain.
    expected_share
        Each score's share of the markers, for the enrichment test. The last may be left out.
    bootstrap, seed
        Take intervals from this many resamples of the individuals, not from normal theory.
    geno, marker_weights, map, p_threshold, ambiguous, marker_column
        Compute the scores first, as `compute_scores` does.
    **reading
        Overrides for what the readers detect, as in `mmr2.load_study`.

    Notes
    -----
    Variances and tests follow Momin et al. (2023), and the measures for cases and controls Lee et al.
    (2012). All scores are judged on the same individuals: those with no missing value.
    """
    options = ScoreOptions(
        outcome=None if outcome is None else str(outcome),
        score=_names(score),
        covariate=_names(covariate),
        factor=_names(factor),
        by=None if by is None else str(by),
        case=case,
        control=control,
        prevalence=prevalence,
        expected_share=tuple(np.atleast_1d(expected_share).tolist()),
        bootstrap=bootstrap,
        seed=seed,
    )
    _check_sources(table, geno, marker_weights, computing=bool(np.size(p_threshold) or marker_column))
    read_options, (file, names) = ReadOptions(**reading), split_covariates(covariates)
    recorded = asdict(options) | asdict(read_options) | {"covariates": names}
    read_options, id_map = with_id_map_read(read_options)
    used = [*options.covariate, *options.factor, *names, *filter(None, [options.by])]
    offers: dict[str, Offer[Any]] = {
        **offer_tables(table, pheno, file, read_options, geno=geno is not None, used=used)
    }
    computed = None
    if geno is not None and marker_weights is not None:
        known = [name for offer in offers.values() for name in offer.likely_ids()]
        computed, genotypes = read_and_score(
            geno, marker_weights, map, p_threshold, ambiguous, marker_column, read_options, known
        )
        offers = {"geno": _offer_scores(computed, offer_genotypes(genotypes, read_options))} | offers
        if (
            pheno is None
            and genotypes.traits is not None
            and options.outcome in (None, *genotypes.traits.data)
        ):
            offers["pheno"] = offer_as_read(genotypes.traits)
        thresholds = computed.thresholds["p_threshold"].tolist()
        recorded |= {"p_threshold": thresholds, "ambiguous": ambiguous, "marker_column": marker_column}
    settled = settle(offers, read_options, row_order=False)
    scores = [role for role in offers if role.startswith("table")]
    distinct = with_distinct_scores([settled.tables[role] for role in scores])
    tables = settled.tables | dict(zip(scores, distinct, strict=True))
    found = _evaluate(tables, covariate_columns(names, list(tables.values())), options, computed, recorded)
    given = typed_inputs(
        table=table, pheno=pheno, covariates=covariates, geno=geno, map=map, marker_weights=marker_weights
    )
    notes = in_order([*settled.notes, *found.notes])
    return replace(found, sources={**found.sources, **id_map}, notes=notes, _given=given)


def _offer_scores(computed: ComputedScores, genotypes: Offer[Genotypes]) -> Offer[SampleTable]:
    return genotypes.then(
        lambda named: SampleTable(
            computed.table.set_axis(named.samples.rename("id")), named.source, named.has_ids
        )
    )


def _names(given: object) -> tuple[str, ...]:
    return tuple(str(name) for name in (given if isinstance(given, pd.Index) else as_list(given)))


def _check_sources(table: object, geno: object, marker_weights: object, *, computing: bool) -> None:
    if (geno is None) != (marker_weights is None) or (computing and geno is None):
        raise InputError("Computing scores takes both --geno and --marker-weights.")
    if geno is None and not as_list(table):
        raise InputError("No scores were given. Add --table, or --geno with --marker-weights.")


def _evaluate(
    tables: Mapping[str, SampleTable],
    covariates: Sequence[str],
    options: ScoreOptions,
    computed: ComputedScores | None,
    recorded: Mapping[str, Any],
) -> Evaluation:
    joined = join(tables)
    chosen = choose(joined, options, covariates)
    results = _results(chosen, options)
    sources = {role: table.source for role, table in tables.items()}
    notes = [note for source in sources.values() for note in source.notes]
    if computed is not None:
        sources |= computed.sources
        notes += [*computed.notes, _SAME_INDIVIDUALS]
    notes += [*joined.notes, *chosen.notes, *cautions(results["scores"], results["differences"], options)]
    return Evaluation(
        outcome=str(chosen.outcome.name),
        samples=chosen.samples,
        case=None if chosen.status is None else chosen.status.case,
        computed=computed,
        options=recorded,
        sources=sources,
        notes=in_order(notes),
        **results,
    )


def _results(chosen: Chosen, options: ScoreOptions) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(options.seed)
    if chosen.groups is None:
        return _tables(_sample(chosen, slice(None), options, rng), options)
    levels = sorted(chosen.groups.unique())
    if not 2 <= len(levels) <= _MOST_GROUPS:
        raise InputError(f"--by needs 2 to {_MOST_GROUPS} groups, but {options.by!r} holds {listed(levels)}.")
    samples, parts = {}, {}
    for level in levels:
        try:
            samples[level] = _sample(chosen, chosen.groups == level, options, rng)
        except InputError as error:
            raise InputError(f"Where {options.by!r} is {level!r}: {error}") from None
        parts[level] = _tables(samples[level], options)
    stacked = {
        name: pd.concat([parts[level][name].assign(group=level) for level in levels], ignore_index=True)
        for name in parts[levels[0]]
    }
    return stacked | {"group_differences": group_differences(samples)}


def _sample(chosen: Chosen, rows: Any, options: ScoreOptions, rng: np.random.Generator) -> Sample:
    columns = chosen.outcome.loc[rows], chosen.scores.loc[rows], chosen.covariates.loc[rows]
    binary = chosen.status is not None
    sample = make_sample(*columns, chosen.models, binary=binary, bootstrap=options.bootstrap, rng=rng)
    if not any(sample.rank(scores) for scores in sample.models.values()):
        why = "constant, or follows from the covariates" if sample.covariates else "constant"
        raise InputError(f"Every score ({listed(sample.models)}) is {why}, so there is no R² to estimate.")
    return sample


def _tables(sample: Sample, options: ScoreOptions) -> dict[str, pd.DataFrame]:
    tables = {
        "differences": difference_table(sample, options.liability),
        "against_best": against_best(sample),
    }
    if options.expected_share:
        tables["enrichment"], tables["beta2_differences"] = enrichment_tables(sample, options.expected_share)
    tables["scores"], measures = score_tables(sample, options.liability)
    return tables if measures is None else tables | {"measures": measures}
