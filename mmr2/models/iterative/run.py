"""A run that hands out the iterative engine's problems."""

from collections.abc import Iterable, Iterator, Sequence

from mmr2.arrays import Mask
from mmr2.models.iterative.problem import IterativeProblem, IterativeTerms
from mmr2.models.model import Model, P, RandomTerm
from mmr2.models.problem import Problem
from mmr2.models.run import Run
from mmr2.models.sources import fixed_columns, p_remaker, possible_models
from mmr2.relatedness.implicit import ImplicitKinship
from mmr2.study.iterative.relationships import ImplicitRelationships
from mmr2.study.study import Study
from mmr2.study.trait_data import TraitData


class IterativeRun(Run):
    def __init__(
        self, study: Study, traits: Sequence[str], models: Iterable[Model], *, one_p: bool = False
    ) -> None:
        super().__init__(study, traits, models, one_p=one_p)
        relationships, runner = study.relationships, self.runner
        assert isinstance(relationships, ImplicitRelationships)

        def implicit(_: RandomTerm, left_out: Mask | None) -> ImplicitKinship:
            return relationships.implicit(runner, left_out)

        self._covariance = implicit  # type: ignore[assignment]

    def groups(self, label: str = "Traits") -> Iterator[list[Problem]]:
        """One trait at a time, as each has its own Krylov space; but predictions share their folds."""
        for group in super().groups(label):
            yield from [group] if self._one_p else ([each] for each in group)

    def _problems(self, group: list[TraitData]) -> list[Problem]:
        study, first = self._study, group[0]
        assert study.markers is not None
        terms = dict.fromkeys(term for model in self._models for term in model.fixed)
        fixed = {term: fixed_columns(term, study, first.rows, self.runner, first.peers) for term in terms}
        random = IterativeTerms(self._covariance, self._kinships, first, study.options.kinship_as_given)
        judges = [model for model in possible_models(study) if P in model.fixed and P in terms]
        shared = (
            study.markers.among(first.rows),
            tuple(judges if study.options.pcs == "auto" else ()),
            p_remaker(study, first.rows, self.runner, first.peers),
        )
        return [IterativeProblem(data, fixed, random, *shared) for data in group]
