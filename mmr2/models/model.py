"""A model is a value: its fixed terms and its random terms. "Q+K" is only its name."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from mmr2.wording import check_choice


@dataclass(frozen=True)
class FixedTerm:
    """Columns of the design, beyond the intercept and covariates that every model has."""

    name: str


@dataclass(frozen=True)
class RandomTerm:
    """An effect whose covariance is known up to a variance."""

    name: str


@dataclass(frozen=True)
class KinshipTerm(RandomTerm):
    """One of a study's kinships. K stands for all of them together."""


Term = FixedTerm | RandomTerm
Q, P, K = FixedTerm("Q"), FixedTerm("P"), RandomTerm("K")


@dataclass(frozen=True)
class Model:
    fixed: tuple[FixedTerm, ...] = ()
    random: tuple[RandomTerm, ...] = ()

    @classmethod
    def named(cls, name: str) -> "Model":
        """The model of a ``name``, in upper or lower case."""
        known = {model.name.upper(): model for model in (*MODELS, UNCORRECTED)}
        if name.upper() not in known:
            check_choice("--model", name, [model.name for model in known.values()])
        return known[name.upper()]

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*self.fixed, *self.random)

    @property
    def name(self) -> str:
        return "+".join(term.name for term in self.terms) or "none"

    @property
    def structure(self) -> "Model":
        """The fixed terms alone."""
        return Model(fixed=self.fixed)

    @property
    def kinship(self) -> "Model":
        """The random terms alone."""
        return Model(random=self.random)

    @property
    def has_overlap(self) -> bool:
        """Whether it has both structure and kinship, and so a Venn diagram."""
        return bool(self.fixed and self.random)

    def without(self, term: Term) -> "Model":
        return self.among(set(self.terms) - {term})

    def among(self, terms: Collection[Term]) -> "Model":
        """With only those of its terms."""
        return Model(
            tuple(each for each in self.fixed if each in terms),
            tuple(each for each in self.random if each in terms),
        )

    def contains(self, other: "Model") -> bool:
        return set(other.terms) <= set(self.terms)


UNCORRECTED = Model()
MODELS = (Model((Q,)), Model(random=(K,)), Model((P,)), Model((Q,), (K,)), Model((P,), (K,)))


def nested_pairs(models: Collection[Model]) -> Iterator[tuple[Model, Model, Term]]:
    """Among ``models``: a smaller one, one with a single term more, and that term."""
    for larger in models:
        for term in reversed(larger.terms):
            if (smaller := larger.without(term)) in models:
                yield smaller, larger, term


def kinship_subsets(structures: Iterable[Model], kinships: Sequence[RandomTerm]) -> list[Model]:
    """Each structure with each kinship alone, each left out, and all. Up to three, that is every subset."""
    count = len(kinships)
    sizes = sorted({1, max(1, count - 1), count})
    subsets = [subset for size in sizes for subset in combinations(kinships, size)]
    return [Model(structure.fixed, subset) for structure in structures for subset in subsets]
