"""Fits the models of a joint sample, each once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats
from mmr2.joint.sample import Sample
from mmr2.lmm.multitrait.fitting import estimate
from mmr2.lmm.multitrait.likelihood import Solution
from mmr2.lmm.multitrait.traits import Traits
from mmr2.models.model import UNCORRECTED, Model, nested_pairs
from mmr2.models.problem import Problem
from mmr2.notes import Note


@dataclass(frozen=True, eq=False)
class JointModel:
    designs: Sequence[Floats]
    traits: Traits

    @cached_property
    def reml(self) -> Solution:
        return estimate(self.traits, restricted=True)

    @cached_property
    def ml(self) -> Solution:
        return estimate(self.traits, restricted=False, start=self.reml.covariances)


@dataclass(frozen=True, eq=False)
class JointProblem:
    """``problem`` has the terms and markers of the sample's individuals."""

    sample: Sample
    problem: Problem
    _built: dict[Model, JointModel] = field(default_factory=dict, init=False)
    _best: dict[Model, Solution] = field(default_factory=dict, init=False)

    def built(self, model: Model) -> JointModel:
        if model not in self._built:
            self._built[model] = self.holding(model, np.zeros((len(self.sample.rows), 0)))
        return self._built[model]

    def holding(self, model: Model, held: Floats) -> JointModel:
        """With the further fixed effects ``held`` (individuals, k)."""
        designs = self.sample.designs(np.column_stack([self.problem.design(model)[0], held]))
        spectrum = self.problem.random.of(model).spectrum(1.0)
        return JointModel(designs, Traits.of(spectrum, self.sample.y, designs))

    def ml(self, model: Model) -> Solution:
        """The likelihood can have several peaks, and more terms must never fit worse."""
        if model not in self._best:
            best = self.built(model).ml
            for smaller, _, _ in nested_pairs([model, *(model.without(term) for term in model.terms)]):
                if (rival := self.ml(smaller)).loglik > best.loglik + 1e-6:
                    again = estimate(best.traits, restricted=False, start=rival.covariances)
                    best = max(best, again, key=lambda each: each.loglik)
            self._best[model] = best
        return self._best[model]

    def r2_lr(self, loglik: float) -> float:
        """Against the covariates alone, with n the individuals and not their values."""
        return float(-np.expm1(-2 * (loglik - self.ml(UNCORRECTED).loglik) / len(self.sample.rows))) + 0.0

    def notes(self, models: Sequence[Model]) -> Iterator[Note]:
        yield from self.sample.notes
        yield from self.problem.notes(models)
