"""``predict``: breeding values for everyone in the kinship, and how well they predict."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from mmr2.compute.memory import require_memory
from mmr2.declared import documented
from mmr2.errors import InputError
from mmr2.io.types import TableSource
from mmr2.models.engine import Work, start_run, with_engine
from mmr2.models.model import P, Q
from mmr2.models.problem import Problem
from mmr2.models.run import all_failed
from mmr2.models.sources import possible_models, skipped_models
from mmr2.notes import Note, about_traits, in_order
from mmr2.prediction import tables
from mmr2.prediction.candidates import with_candidates
from mmr2.prediction.effects import marker_effects
from mmr2.prediction.fixed import Covariates
from mmr2.prediction.folds import find_folds
from mmr2.prediction.options import PredictOptions
from mmr2.prediction.result import Prediction
from mmr2.prediction.solver import Predictor, TraitPredictions
from mmr2.study.study import Study
from mmr2.wording import counted, listed


@documented(PredictOptions)
def predict(
    study: Study, *, trait: str | Sequence[str] | None = None, folds: int | TableSource = 5
) -> Prediction:
    """Predict everyone in the kinship, with or without a record, under each model that the study allows.

    Parameters
    ----------
    trait : str or list of str, optional
        By default every trait. One that fails is listed in ``failed``; when all do, InputError is raised.
    """
    options = PredictOptions(folds)
    if not study.relationships.has_kinship:
        raise InputError("Prediction needs a kinship. Give --geno, --kinship or --pedigree.")
    study, plan = find_folds(with_candidates(study), options.folds)
    models, traits = possible_models(study), study.select_traits(trait)
    study = with_engine(
        study, Work(len(traits), 1 + (plan.count if plan.labels is None else plan.labels.nunique()))
    )
    require_memory(0 if study.relationships.is_implicit else len(study.individuals))
    run = start_run(study, traits, models, one_p=True)
    structure = {term: table for term, table in ((Q, study.q), (P, study.p)) if table is not None}
    predictor = Predictor(models, structure)
    found: dict[str, TraitPredictions] = {}

    def fit(problem: Problem) -> None:
        fold, notes = plan.of(study.individuals[problem.data.rows])
        covariates = Covariates.of(problem.data, study.phenotypes, study.individuals)
        found[problem.trait] = predictor.fit(problem, covariates, fold)
        found[problem.trait].notes.extend([*notes, *_average_notes(covariates, study.individuals)])

    for group in run.groups("Predicting"):
        predictor.cross_validate([(each, found[each.trait]) for each in run.each_usable(group, fit)])
    if not (solved := [found[name] for name in traits if name in found]):
        raise all_failed(run.failed)
    mixed = {
        (one.data.name, model.name): one.estimates[model]
        for one in solved
        for model in models
        if model.random
    }
    effects, effect_notes = marker_effects(mixed, study.relationships, study.genotypes, run.runner)
    kinships = list(study.relationships.kinships)
    lacking = [note for term, table in structure.items() for note in _lacking_notes(term.name, table)]
    by_trait = about_traits({one.data.name: one.notes for one in solved})
    return Prediction(
        study=study
        if plan.source is None
        else replace(study, sources={**study.sources, "folds": plan.source}),
        predictions=_stacked(tables.prediction_table(one, study.individuals) for one in solved),
        ability=_stacked(tables.ability_table(one, len(kinships)) for one in solved),
        variances=_stacked(tables.variance_table(one, kinships) for one in solved),
        fold_fits=_stacked(tables.fold_table(one) for one in solved),
        marker_effects=effects,
        folds=plan.count if plan.labels is None else plan.name if plan.source else str(options.folds),
        skipped={model.name: reason for model, reason in skipped_models(study).items()},
        failed=run.failed,
        notes=in_order([*study.notes, *plan.notes, *lacking, *by_trait, *effect_notes]),
    )


def _stacked(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    every = list(parts)
    return pd.concat([part for part in every if len(part)] or every, ignore_index=True)


def _lacking_notes(name: str, table: pd.DataFrame) -> Iterator[Note]:
    if len(ids := table.index[table.isna().any(axis=1)]):
        yield Note(
            f"There is no {name} for {counted(len(ids), 'individual')} ({listed(ids)}), so under a model "
            f"with {name} they have a gebv but no predicted value.",
            subject=name,
        )


def _average_notes(covariates: Covariates, individuals: pd.Index) -> Iterator[Note]:
    if len(ids := individuals[covariates.rows.isna().any(axis=1).to_numpy()]):
        yield Note(
            f"A covariate of {counted(len(ids), 'individual')} without a record ({listed(ids)}) is unknown, "
            "or at a level with no record, so it is taken as the average."
        )
