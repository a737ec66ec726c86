"""A run turns a study's traits into problems, and owns what they share: threads and decompositions."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from itertools import groupby

import numpy as np
import pandas as pd

from mmr2.arrays import Mask
from mmr2.compute.runner import Runner, split
from mmr2.errors import InputError
from mmr2.lmm.records import Records
from mmr2.models.checks.study import StudyChecks
from mmr2.models.model import Model, P
from mmr2.models.problem import Problem, RandomTerms
from mmr2.models.sources import covariance, fixed_columns, kinship_terms, p_remaker, possible_models
from mmr2.progress import track
from mmr2.study.study import Study
from mmr2.study.trait_data import TraitData
from mmr2.wording import listed


class Run:
    """``models`` are all those that any step of the run will fit. ``one_p``: P is always among everyone."""

    def __init__(
        self, study: Study, traits: Sequence[str], models: Iterable[Model], *, one_p: bool = False
    ) -> None:
        self.traits, self._one_p = traits, one_p
        self.runner = Runner(study.threads, study.client)
        self.failed: dict[str, str] = {}
        """Traits that could not be analysed, each with the reason."""
        self.checked: list[list[TraitData]] = []
        """The traits of every group, once ``groups`` has begun."""
        self._study, self._models = study, tuple(models)
        self._covariance = partial(covariance, study, self.runner)
        self._kinships = kinship_terms(study)
        terms = {term for model in self._models for term in model.terms}
        self._checks = StudyChecks(study, terms, self.runner)

    def prepare(self) -> None:
        """Compute K and P now, so that a fault in them is not blamed on each trait in turn."""
        for model in self._models:
            for random in self._kinships if model.random else ():
                self._covariance(random, None)
            for fixed in model.fixed:
                fixed_columns(fixed, self._study, np.arange(len(self._study.individuals)), self.runner)

    def groups(self, label: str = "Traits") -> Iterator[list[Problem]]:
        """Traits on the same records, together. A group's decompositions go when the caller lets it go."""
        read = []
        for trait in self.traits:
            with self._failing(trait):
                read.append(self._study.trait_data(trait))
        if read:
            self.prepare()
        groups: dict[bytes, list[TraitData]] = {}
        for data in read:
            with self._failing(data.name):
                checked = self._with_peers(self._checks.checked(self._with_peers(data)))
                if checked.peers is not None and any(P in model.fixed for model in self._models):
                    # A fault in a P of its own is this trait's alone.
                    self._study.relationships.p_among(checked.peers, self.runner)
                groups.setdefault(checked.sample_key, []).append(checked)
        self.checked = list(groups.values())
        for group in track(groups.values(), label, len(groups)):
            problems = self._problems(group)
            # Several kinships give each trait decompositions of its own, too many to hold at once.
            step = 1 if len(self._kinships) > 1 else len(problems)
            while problems:
                yield problems[:step]
                del problems[:step]

    def sharing(self, traits: Sequence[TraitData], size: int) -> Iterator[list[Problem]]:
        """Problems with different gaps, ``size`` at a time, on one decomposition of all their individuals.

        They are for a scan: their spectra have gaps, which other analyses do not allow for.
        """
        study, rows = self._study, np.unique(np.concatenate([data.rows for data in traits]))
        everyone = replace(traits[0], rows=rows, records=Records.one_each(len(rows)))
        whole = RandomTerms(self._covariance, self._kinships, everyone, study.options.kinship_as_given)
        markers = study.markers and study.markers.among(rows)
        remaker = p_remaker(study, np.arange(len(study.individuals)), self.runner, None)

        @lru_cache(1)
        def last_p(left_out: bytes, count: int) -> pd.DataFrame:
            assert remaker is not None
            return remaker(np.frombuffer(left_out, bool), count)

        def shared(group: list[TraitData]) -> list[Problem]:
            problems, own = self._problems(group), group[0].rows
            random, p_without = replace(problems[0].random, whole=whole), problems[0].p_without
            if p_without and group[0].peers is None:

                def p_without(left_out: Mask, count: int) -> pd.DataFrame:
                    return last_p(left_out.tobytes(), count).iloc[own]

            return [
                replace(each, random=random, p_without=p_without, shared_genotypes=markers)
                for each in problems
            ]

        for start, stop in split(0, len(traits), size):
            groups = groupby(traits[start:stop], lambda data: data.sample_key)
            yield [problem for _, group in groups for problem in shared(list(group))]

    def _with_peers(self, data: TraitData) -> TraitData:
        return replace(data, peers=None) if self._one_p else data

    def each_usable(self, problems: Iterable[Problem], work: Callable[[Problem], object]) -> list[Problem]:
        """Do ``work`` for each and return those that succeed, so that one failure stops no other."""
        usable = []
        for problem in problems:
            with self._failing(problem.trait):
                work(problem)
                usable.append(problem)
        return usable

    @contextmanager
    def _failing(self, trait: str) -> Iterator[None]:
        """Bad input ends the block, and fails this trait alone."""
        try:
            yield
        except InputError as error:
            self.failed[trait] = str(error)

    def _problems(self, group: list[TraitData]) -> list[Problem]:
        study, rows = self._study, group[0].rows
        terms = dict.fromkeys(term for model in self._models for term in model.fixed)
        fixed = {term: fixed_columns(term, study, rows, self.runner, group[0].peers) for term in terms}
        random = RandomTerms(self._covariance, self._kinships, group[0], study.options.kinship_as_given)
        markers = None if study.markers is None else study.markers.among(rows)
        choosing = study.options.pcs == "auto" and P in terms
        judges = tuple(model for model in possible_models(study) if choosing and P in model.fixed)
        p_without = p_remaker(study, rows, self.runner, group[0].peers)
        return [Problem(data, fixed, random, markers, judges, p_without) for data in group]


def all_failed(failed: dict[str, str]) -> InputError:
    by_message: dict[str, list[str]] = {}
    for trait, message in failed.items():
        by_message.setdefault(message, []).append(trait)
    lines = [f"Cannot analyse {listed(traits)}. {message}" for message, traits in by_message.items()]
    return InputError("\n".join(lines[:5]))
