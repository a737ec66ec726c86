"""``estimate_heritability``: from a study to the estimates of its binary traits."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from mmr2.case_status import case_status
from mmr2.compute.runner import Runner
from mmr2.declared import documented
from mmr2.errors import InputError
from mmr2.heritability.options import HeritabilityOptions
from mmr2.heritability.result import Heritability
from mmr2.heritability.sample import Sample
from mmr2.heritability.solver import Material, estimate_trait
from mmr2.io.column_kinds import names_design
from mmr2.liability import check_proportion
from mmr2.notes import Note, about
from mmr2.study.phenotypes import UNUSED_COLUMNS
from mmr2.study.study import Study
from mmr2.wording import as_names, counted, listed, not_found


@documented(HeritabilityOptions)
def estimate_heritability(
    study: Study,
    *,
    prevalence: float | Sequence[float],
    trait: str | Sequence[str] = (),
    case: object = None,
    control: object = None,
    ld_factor: float = 1.0,
    mean_ibd: float = 0.0,
    exclude_chrom: str | Sequence[str] = (),
    differential_missing: float | None = None,
    hwe: float | None = None,
    max_missing_individual: float = 0.5,
    max_relatedness: float | None = None,
    structure_test: bool = True,
    thin: int | None = None,
    lmm_limit: int = 5000,
) -> Heritability:
    """Estimate heritability by genetic correlation regression (Golan and Rosset 2013) and by a mixed model.

    Parameters
    ----------
    study : Study
        From ``load_study``, with genotypes or a kinship. Its covariates, ``maf``, ``max_missing`` and
        ``kinship_as_given`` apply. Relationships from markers are always the standardised ones.
    prevalence : float or list of float
        The share of cases in the population: one value, or one for each ``trait``.
    trait : str or list of str
        By default every column that holds a status.
    """
    options = HeritabilityOptions.among(locals())
    _check_study(study, options)
    named = as_names(trait)
    prevalences = _prevalences(study, named, np.atleast_1d(prevalence).tolist(), options)
    runner, relationships = Runner(study.threads, study.client), study.relationships
    material = Material(
        markers=study.markers,
        chromosomes=None if study.markers is None else study.marker_table["chrom"],
        kinship=None if relationships.given_kinship is None else relationships.kinship(runner),
        as_given=study.options.kinship_as_given,
        runner=runner,
    )
    results, failed = {}, {}
    for name, share in prevalences.items():
        try:
            sample = Sample.of(
                name, study.phenotypes, study.individuals, study.sources["pheno"].name, options
            )
            results[name] = estimate_trait(name, sample, material, share, options)
        except InputError as error:
            failed[name] = str(error)
    if not results:
        raise InputError(
            " ".join(_by_trait({name: [Note(why)] for name, why in failed.items()}, len(failed)))
        )
    # The study's note on unused columns is about numeric traits, while a status may be words.
    notes = [note for note in study.notes if note.subject != UNUSED_COLUMNS]
    if len(prevalences) > np.size(prevalence):
        remedy = "For each its own, repeat --trait and --prevalence."
        notes.append(
            Note(f"One prevalence was used for {listed(prevalences)}.", remedy, subject="prevalence")
        )
    return _joined(results, failed, notes, study, options)


def _check_study(study: Study, options: HeritabilityOptions) -> None:
    if not study.relationships.has_kinship:
        raise InputError("Heritability needs relationships. Add --geno or --kinship.")
    if len(study.relationships.kinships) > 1 or study.relationships.single_step:
        raise InputError(
            "Heritability takes one kinship. Leave out --kinship-term, --single-step or a second --kinship."
        )
    if study.options.by is not None or study.options.weights is not None:
        raise InputError("Heritability takes one status for each individual. Leave out `by` and `weights`.")
    if study.options.design_terms:
        raise InputError("Heritability takes no plots of a trial. Leave out `random` and `environment`.")
    if study.options.transform != "none":
        raise InputError("Heritability takes the case status as it is. Leave out `transform` (--transform).")
    if options.marker_filters and "kinship" in study.sources:
        raise InputError(
            f"{' and '.join(options.marker_filters)} cannot act on a given kinship. Use --geno without "
            "--kinship."
        )


def _prevalences(
    study: Study, named: tuple[str, ...], values: list[float], options: HeritabilityOptions
) -> dict[str, float]:
    for value in values:
        check_proportion("--prevalence", value)
    if len(values) != 1 and not len(values) == len(named) == len(set(named)) > 0:
        raise InputError(
            f"--prevalence has {counted(len(values), 'value')} for "
            f"{counted(len(set(named)), 'named trait')}. Give one, or one for each --trait."
        )
    columns = study.phenotypes.values.columns
    for name in named:
        if name not in columns:
            raise not_found("trait", name, columns, study.sources["pheno"].name)
    traits = named or _status_columns(study, options)
    return dict(zip(traits, values * len(traits), strict=False))


def _status_columns(study: Study, options: HeritabilityOptions) -> tuple[str, ...]:
    """A file's only column counts whatever it holds, so that the message can say what is wrong with it."""
    table = study.phenotypes.values
    found = [
        name
        for name in table
        if table.shape[1] == 1 or (not names_design(name) and _is_status(table[name], options))
    ]
    if not found:
        raise InputError(
            f"{study.sources['pheno'].name} has no column with two values for cases and controls, such as 0 "
            f"and 1; it has {listed(table.columns, 10) or 'only covariates'}. Name one with --trait."
        )
    return tuple(found)


def _is_status(column: pd.Series, options: HeritabilityOptions) -> bool:
    try:
        return case_status(column, case=options.case, control=options.control) is not None
    except InputError:
        return False


def _by_trait(texts: dict[str, Iterable[Note]], traits: int) -> list[Note]:
    return [about(name, text) if traits > 1 else text for name, some in texts.items() for text in some]


def _joined(
    results: dict[str, Heritability],
    failed: dict[str, str],
    notes: list[Note],
    study: Study,
    options: HeritabilityOptions,
) -> Heritability:
    def stacked(name: str) -> pd.DataFrame:
        tables = [getattr(result, name) for result in results.values()]
        return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)

    count = len(results) + len(failed)
    return Heritability(
        table=stacked("table"),
        structure_test=stacked("structure_test"),
        pairs=stacked("pairs"),
        left_out=stacked("left_out"),
        marker_counts={name: one.marker_counts[name] for name, one in results.items() if one.marker_counts},
        warnings=tuple(_by_trait({name: one.warnings for name, one in results.items()}, count)),
        notes=(*notes, *_by_trait({name: one.notes for name, one in results.items()}, count)),
        failed=failed,
        study=study,
        options=options,
    )
