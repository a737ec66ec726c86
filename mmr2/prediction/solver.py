"""Fits each model to a trait's records, and again without each fold, and predicts everyone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Mask
from mmr2.compute.runner import split
from mmr2.errors import InputError
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.model import MixedModel
from mmr2.lmm.search import Optimum
from mmr2.lmm.spectrum import MAX_SCALED_RATIO
from mmr2.models.iterative.problem import IterativeProblem
from mmr2.models.model import FixedTerm, Model, P, Q
from mmr2.models.problem import Problem, RandomTerms
from mmr2.models.statistics import r2_lr
from mmr2.notes import Note, warning
from mmr2.prediction.blup import Blup
from mmr2.prediction.fixed import Covariates, within_seen_groups
from mmr2.prediction.iterative import simulated_errors
from mmr2.progress import track
from mmr2.relatedness.implicit import ImplicitKinship
from mmr2.study.design import structure_design
from mmr2.study.trait_data import TraitData

_BLOCK = 2048
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Estimate:
    """One model, fitted by REML to some records. The arrays cover everyone."""

    reml: Optimum
    shares: Floats
    pcs: int
    gebv: Floats
    predicted: Floats
    merit: Floats
    """The effect of structure plus ``gebv``, less its mean among those fitted. No covariate is in it."""
    scores: Floats
    """Z′Py, and 0 without a record."""
    pev: Floats
    reliability: Floats
    reliability_error: Floats | None
    """Its Monte Carlo standard error, under the iterative engine."""


@dataclass(frozen=True, eq=False)
class TraitPredictions:
    """What is kept of a problem once its decompositions have gone."""

    data: TraitData
    covariates: Covariates
    fold: pd.Categorical
    """Of each of the trait's individuals."""
    estimates: Mapping[Model, Estimate]
    r2_lr: Mapping[Model, float]
    notes: list[Note]
    held_out: dict[Model, Floats]
    """(2, individuals): ``predicted`` and ``merit`` from the fit without the individual's fold."""
    fold_fits: list[dict[str, object]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Predictor:
    models: Sequence[Model]
    structure: Mapping[FixedTerm, pd.DataFrame]
    """Q and P as they were given, with a row for everyone, NaN for those who lack them."""

    def fit(self, problem: Problem, covariates: Covariates, fold: pd.Categorical) -> TraitPredictions:
        rows = covariates.given(problem.data.null_design.to_numpy(float))
        # The largest model goes first, so that a shortage of individuals is told in its terms.
        ordered = sorted(self.models, key=lambda model: -problem.design(model)[0].shape[1])
        estimates = {model: self._estimate(problem, model, rows, errors=True) for model in ordered}
        estimates = {model: estimates[model] for model in self.models}
        built = problem.nested_models(self.models)
        return TraitPredictions(
            data=problem.data,
            covariates=covariates,
            fold=fold,
            estimates=estimates,
            r2_lr={model: r2_lr(built[model].fit) for model in self.models},
            notes=[*problem.notes(self.models), *_bound_warnings(estimates)],
            held_out={model: np.full((2, len(fold)), np.nan) for model in self.models},
        )

    def cross_validate(self, solved: Sequence[tuple[Problem, TraitPredictions]]) -> None:
        """Fill in ``held_out`` for traits on the same records, which share each fold's decomposition."""
        if not solved:
            return
        first, fold = solved[0][0], solved[0][1].fold
        for code, name in track(enumerate(fold.categories), "Folds", len(fold.categories)):
            shared: RandomTerms | None = None
            for problem, found in solved:
                try:
                    data = problem.data.subset(fold.codes != code)
                    shared = shared or replace(first.random, data=data)
                    self._hold_out(self._on(problem, data, shared), found, fold.codes == code, name)
                except InputError as error:
                    text = f"Fold {name!r} is not predicted, because the fit to the rest failed. {error}"
                    found.notes.append(warning(text, "Other --folds may avoid this."))

    def _on(self, problem: Problem, data: TraitData, random: RandomTerms) -> Problem:
        fixed = {term: self.structure[term].iloc[data.rows] for term in problem.fixed}
        if Q in fixed:
            fixed[Q] = structure_design(fixed[Q])
        return replace(problem, data=data, random=random, fixed=fixed)

    def _hold_out(self, training: Problem, found: TraitPredictions, held: Mask, name: str) -> None:
        data = found.data
        rows = found.covariates.given(data.null_design.to_numpy(float)[~held[data.records.owner]])
        estimates = {model: self._estimate(training, model, rows, errors=False) for model in self.models}
        for model, each in estimates.items():
            found.held_out[model][:, held] = each.predicted[data.rows[held]], each.merit[data.rows[held]]
            count = len(training.random.kinships) if model.random else 0
            variances = each.reml.values
            # As in models.tsv: the multiplier of one kinship, or of the sum of several at unit scale.
            genetic = (
                variances[:count] @ training.random.of(model).scales[:count] if count > 1 else variances[0]
            )
            found.fold_fits.append(
                {"model": model.name, "fold": name, "n_train": int((~held).sum()), "n": int(held.sum())}
                | {"var_genetic": genetic if count else np.nan, "var_residual": variances[-1]}
                | {"h2": each.shares[:count].sum() if count else np.nan, "pcs": each.pcs}
            )

    def _estimate(
        self, problem: Problem, model: Model, covariates: pd.DataFrame, *, errors: bool
    ) -> Estimate:
        data, design = problem.data, problem.design(model)[0]
        null = data.null_design
        mixed = MixedModel(data.y, design.to_numpy(float), null.to_numpy(float), problem.random.of(model))
        if isinstance(problem, IterativeProblem):
            mixed = problem.mixed_model(model)
        blup = Blup.of(mixed, mixed.reml.values)
        scores, unknown = np.zeros(len(covariates)), np.full(len(covariates), np.nan)
        scores[data.rows] = blup.scores
        kinships = [problem.random.covariance(term, None) for term in problem.random.spelt_out(model).random]
        terms = list(zip(mixed.reml.values, kinships, strict=False))
        gebv = sum((variance * (kinship @ scores) for variance, kinship in terms), np.zeros(len(scores)))
        names, count = design.columns[null.shape[1] :], null.shape[1]
        merit = gebv + self._structure_effect(model, data, pd.Series(blup.beta[count:], names))
        pev, reliability, error = unknown, unknown, unknown
        if errors and terms and isinstance(mixed, IterativeModel):
            pev, reliability, error = simulated_errors(mixed, cast(ImplicitKinship, kinships[0]), data.rows)
        elif errors and terms:
            pev, reliability = _errors(blup, terms, data)
        return Estimate(
            reml=mixed.reml,
            shares=mixed.shares(mixed.reml.values),
            pcs=len(names) if P in model.fixed else 0,
            gebv=gebv if terms else unknown,
            predicted=covariates[null.columns].to_numpy() @ blup.beta[:count] + merit,
            merit=merit - merit[data.rows].mean(),
            scores=scores,
            pev=pev,
            reliability=reliability,
            reliability_error=error if isinstance(mixed, IterativeModel) else None,
        )

    def _structure_effect(self, model: Model, data: TraitData, beta: pd.Series) -> Floats | float:
        if not model.fixed:
            return 0.0
        (term,) = model.fixed
        given = self.structure[term]
        columns = within_seen_groups(given, data.rows) if term == Q else given
        effect = columns[beta.index].to_numpy(float) @ beta.to_numpy(float)
        return np.where(given.isna().any(axis=1), np.nan, effect)


def _errors(blup: Blup, terms: list[tuple[float, Floats]], data: TraitData) -> tuple[Floats, Floats]:
    """The prediction error variance of everyone's genetic value, and 1 less its share of the prior's."""
    prior = np.sum([variance * kinship.diagonal() for variance, kinship in terms], axis=0)
    explained = np.zeros(len(prior))
    for start, stop in split(0, len(prior), _BLOCK):
        across = sum(variance * kinship[data.rows, start:stop] for variance, kinship in terms)
        explained[start:stop] = blup.explained(np.asarray(across))
    # A kinship with negative eigenvalues can ask for a negative variance.
    pev = np.where(explained > prior * (1 + _ROUNDING), np.nan, np.maximum(prior - explained, 0))
    return pev, np.clip(1 - np.divide(pev, prior, out=1 + 0 * pev, where=prior > 0), 0, 1)


def _bound_warnings(estimates: Mapping[Model, Estimate]) -> Iterator[Note]:
    mixed = {model.name: each for model, each in estimates.items() if model.random}
    if flat := [name for name, each in mixed.items() if not each.gebv.any()]:
        yield warning(
            f"Under {' and '.join(flat)}, REML finds no genetic variance, so every gebv is 0.",
            "Do not rank by it.",
        )
    if exact := [name for name, each in mixed.items() if each.shares[-1] < 10 / MAX_SCALED_RATIO]:
        yield warning(
            f"Under {' and '.join(exact)}, REML leaves no residual variance, so gebv follows the records "
            "exactly and the reliabilities are too high.",
            "Judge it by cross-validation.",
        )
    if negative := [name for name, each in mixed.items() if np.isnan(each.pev).any()]:
        yield warning(
            f"Under {' and '.join(negative)}, negative eigenvalues of K leave some individuals with no pev.",
            "--repair-kinship sets them to zero.",
        )
