"""One trait's problem: all that an analysis needs, with no way back to the study."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Mask
from mmr2.lmm.gaps.effects import GappedEffects
from mmr2.lmm.model import SPARE_INDIVIDUALS, MixedModel
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.variances import Rival
from mmr2.markers import MarkerSet
from mmr2.models.checks.kinship import looks_like_residual, proportional_warnings, residual_warning
from mmr2.models.model import FixedTerm, K, Model, P, RandomTerm
from mmr2.models.statistics import r2_lr
from mmr2.notes import Note, warning
from mmr2.study.design import drop_redundant
from mmr2.study.trait_data import TraitData
from mmr2.wording import listed

# Rounding in a file leaves eigenvalues a little below zero; that is not worth a note.
_NEGLIGIBLE_EIGENVALUE = 1e-3


@dataclass(frozen=True, eq=False)
class RandomTerms:
    """The random effects of one set of records. Traits that share this share its eigendecompositions."""

    covariance: Callable[[RandomTerm, Mask | None], Floats]
    """A kinship's matrix among all individuals, without some markers."""
    kinships: tuple[RandomTerm, ...]
    """Those that K stands for."""
    data: TraitData
    as_given: bool
    left_out: Mask | None = None
    whole: "RandomTerms | None" = None
    """Those of more individuals, whose decomposition serves in place of one's own. For scans alone."""
    _effects: dict[tuple[RandomTerm, ...], RandomEffects] = field(default_factory=dict, init=False)
    _like_residual: dict[tuple[Model, int], bool] = field(default_factory=dict, init=False)

    def spelt_out(self, model: Model) -> Model:
        """With each kinship in place of K."""
        return replace(model, random=self.kinships) if K in model.random else model

    def of(self, model: Model) -> RandomEffects:
        """Several kinships come in equal shares, until a fit gives them their ratios."""
        terms = self.spelt_out(model).random
        if len(terms) > 1:
            return RandomEffects.combining([self.of(Model(random=(term,))) for term in terms])
        if terms not in self._effects and not (terms and self.shares(model)):
            self._effects[terms] = self.with_matrix(
                self.covariance(terms[0], self.left_out) if terms else None
            )
        return self._effects[terms]

    def shares(self, model: Model) -> bool:
        """Whether the model needs no decomposition beyond that of ``whole``."""
        terms = self.spelt_out(model).random
        if terms and terms not in self._effects and self.whole is not None:
            effects = GappedEffects.within(self.whole.of(model), self.observed, self.data.records)
            self._effects.update({terms: effects} if effects else {})
        return not terms or isinstance(self._effects.get(terms), GappedEffects)

    @cached_property
    def observed(self) -> Mask:
        """Which individuals of ``whole`` these are."""
        return np.isin((self.whole or self).data.rows, self.data.rows)

    def with_matrix(self, matrix: Floats | None) -> RandomEffects:
        """The effects of a kinship among all the study's individuals."""
        if matrix is not None and len(rows := self.data.rows) < len(matrix):
            matrix = matrix[np.ix_(rows, rows)]
        return RandomEffects(matrix, self.data.records, self.data.line_effect, self.as_given)

    def leaving_out(self, markers: Mask, whole: "RandomTerms | None" = None) -> "RandomTerms":
        """``whole`` must be without the same markers."""
        return replace(self, left_out=markers, whole=whole)

    def like_residual(self, model: Model, columns: Floats) -> bool:
        """Whether the variance of ``model``'s kinship cannot be estimated beside its fixed ``columns``."""
        effects, key = self.of(model), (model, columns.shape[1])
        if effects.given_kinship is None or (effects.records.replicated and not effects.line_effect):
            return False
        if key not in self._like_residual:
            self._like_residual[key] = looks_like_residual(
                effects.matrices[0], effects.kinship_scale, columns
            )
        return self._like_residual[key]


@dataclass(frozen=True, eq=False)
class Problem:
    data: TraitData
    fixed: Mapping[FixedTerm, pd.DataFrame]
    """The columns of each term, with a row for each of the trait's individuals."""
    random: RandomTerms
    genotypes: MarkerSet | None
    pcs_chosen_under: tuple[Model, ...] = ()
    """With these, P holds candidates, and the last model's BIC chooses how many."""
    p_without: Callable[[Mask, int], pd.DataFrame] | None = None
    """So many components of P without some markers, where it comes from the markers."""
    shared_genotypes: MarkerSet | None = None
    _designs: dict[tuple[FixedTerm, ...], tuple[pd.DataFrame, list[str]]] = field(
        default_factory=dict, init=False
    )
    _combined: dict[Model, MixedModel] = field(default_factory=dict, init=False)

    @property
    def trait(self) -> str:
        return self.data.name

    @property
    def markers(self) -> MarkerSet:
        """Among the trait's individuals."""
        assert self.genotypes is not None
        return self.genotypes

    @property
    def among_all(self) -> MarkerSet:
        """The markers among the individuals of ``random.whole``."""
        assert self.shared_genotypes is not None
        return self.shared_genotypes

    def uses_markers(self, model: Model) -> bool:
        return bool(model.random) or (P in model.fixed and self.p_without is not None)

    def design(self, model: Model) -> tuple[pd.DataFrame, list[str]]:
        """X with named columns at full rank, and the names of the columns dropped as redundant."""
        if model.fixed not in self._designs:
            self._designs[model.fixed] = self._beside_null([self._columns(term) for term in model.fixed])
        return self._designs[model.fixed]

    def mixed_model(self, model: Model) -> MixedModel:
        if len((model := self.random.spelt_out(model)).random) < 2:
            return self._with_design(model, self.design(model)[0])
        if model not in self._combined:
            self._combined[model] = self._with_design(model, self.design(model)[0])
        return self._combined[model]

    def check_estimable(self, model: Model) -> None:
        self._with_design(model.structure, self.design(model)[0]).check_estimable()

    def nested_models(self, models: Iterable[Model]) -> dict[Model, MixedModel]:
        """``mixed_model`` of each, such that none fits worse than one that it contains."""
        built: dict[Model, MixedModel] = {}
        spelt = {model: self.random.spelt_out(model) for model in models}
        for model in sorted(dict.fromkeys(spelt.values()), key=lambda model: len(model.terms)):
            if len(model.random) > 1:
                rivals = [
                    _rival(smaller, each, model) for smaller, each in built.items() if model.contains(smaller)
                ]
                self._combined[model] = self._with_design(model, self.design(model)[0], rivals)
            built[model] = self.mixed_model(model)
        return {model: built[own] for model, own in spelt.items()}

    @cached_property
    def pc_choice(self) -> pd.DataFrame | None:
        """R²LR and BIC against the number of components: trait, model, pcs, r2_lr, bic, chosen.

        At least one is chosen; none at all is the K model, which the model table already holds.
        """
        if not self.pcs_chosen_under:
            return None
        p, data = self.fixed[P], self.data
        most = min(p.shape[1], max(1, len(data.rows) - data.null_design.shape[1] - 2 * SPARE_INDIVIDUALS))
        rows = []
        for model in self.pcs_chosen_under:
            for count in range(most + 1):
                fit = self._with_design(model, self._beside_null([p.iloc[:, :count]])[0]).fit
                rows.append((self.trait, model.name, count, r2_lr(fit), fit.bic))
        table = pd.DataFrame(rows, columns=["trait", "model", "pcs", "r2_lr", "bic"])
        best = table["bic"].iloc[-most:].idxmin()
        return table.assign(chosen=np.asarray(table.index == best))

    def notes(self, models: Collection[Model]) -> Iterator[Note]:
        """What was done to the trait, and to the terms of ``models``."""
        yield from self.data.notes
        for term in sorted({term for model in models for term in model.fixed}, key=lambda term: term.name):
            if dropped := self.design(Model((term,)))[1]:
                text = f"Columns of {term.name} dropped as collinear with earlier terms: {listed(dropped)}."
                yield Note(text, subject=self.trait)
        if mixed := [model for model in models if model.random]:
            yield from self._kinship_notes(mixed)

    def _kinship_notes(self, models: Sequence[Model]) -> Iterator[Note]:
        floor = -_NEGLIGIBLE_EIGENVALUE * self.data.records.total_weights.mean()
        terms = self.random.kinships
        effects = {term.name: self.random.of(Model(random=(term,))) for term in terms}
        for term, own in zip(terms, effects.values(), strict=True):
            name = K.name if len(terms) == 1 else f"the kinship {term.name!r}"
            if own.spectrum(1.0).values.min() < floor:
                yield warning(
                    f"{name[0].upper()}{name[1:]} has negative eigenvalues. It is used unchanged, with h² "
                    "kept where V is positive definite.",
                    "--repair-kinship sets them to zero.",
                    subject=self.trait,
                )
            if vague := [model for model in models if self._like_residual(Model(model.fixed, (term,)))]:
                alone = self._like_residual(Model(random=(term,)))
                beside = "" if alone else " or ".join(model.structure.name for model in vague)
                yield residual_warning(name, beside, line_effect=self.data.line_effect)
        if len(effects) > 1:
            yield from proportional_warnings({name: each.matrices[0] for name, each in effects.items()})

    def _like_residual(self, model: Model) -> bool:
        columns = [np.zeros((len(self.data.rows), 0)), *map(self._columns, model.fixed)]
        return self.random.like_residual(model, np.column_stack(columns))

    def _columns(self, term: FixedTerm) -> pd.DataFrame:
        if term != P or (choice := self.pc_choice) is None:
            return self.fixed[term]
        return self.fixed[P].iloc[:, : int(choice["pcs"][choice["chosen"]].iloc[0])]

    def _beside_null(self, terms: list[pd.DataFrame]) -> tuple[pd.DataFrame, list[str]]:
        null = self.data.null_design
        by_record = [columns.iloc[self.data.records.owner].set_axis(null.index) for columns in terms]
        return drop_redundant(pd.concat([null, *by_record], axis=1)) if terms else (null, [])

    def _with_design(self, model: Model, design: pd.DataFrame, rivals: Sequence[Rival] = ()) -> MixedModel:
        null, effects = self.data.null_design.to_numpy(float), self.random.of(model)
        return MixedModel(self.data.y, design.to_numpy(float), null, effects).with_best_ratios(rivals)


def _rival(smaller: Model, built: MixedModel, larger: Model) -> Rival:
    """The smaller model's maximum, as variances of the larger."""
    values, count = built.ml.values, len(smaller.random)
    own = dict(zip(smaller.random, values[:count], strict=True))
    return np.array([*(own.get(term, 0) for term in larger.random), *values[count:]]), built.ml.loglik


def leaving_out(problems: Sequence[Problem], markers: Mask, models: Iterable[Model]) -> list[Problem]:
    """With the terms of ``models`` made again without these markers. What was shared is shared still."""
    with_p = any(P in model.fixed for model in models)
    wholes = {
        whole: whole.leaving_out(markers) for whole in {each.random.whole for each in problems} if whole
    }
    random = {
        own: own.leaving_out(markers, own.whole and wholes[own.whole])
        for own in {each.random for each in problems}
    }
    makers = {each.p_without for each in problems if each.p_without and with_p}
    most = max((each._columns(P).shape[1] for each in problems if each.p_without in makers), default=0)
    p = {make: make(markers, most) for make in makers}
    # Each trait keeps the number of components that it chose with all the markers.
    return [
        replace(
            each,
            random=random[each.random],
            fixed={**each.fixed, P: p[each.p_without].iloc[:, : each._columns(P).shape[1]]},
            pcs_chosen_under=(),
        )
        if each.p_without and with_p
        else replace(each, random=random[each.random])
        for each in problems
    ]
