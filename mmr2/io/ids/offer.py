"""An input that has been read, but whose IDs are still to be chosen."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Generic, TypeVar

from mmr2.io.text.cells import Cells
from mmr2.notes import Note

Built = TypeVar("Built", covariant=True)
Next = TypeVar("Next")


class Weight(IntEnum):
    """How strongly a column's name and shape say that it holds IDs. A lead of two decides."""

    INCIDENTAL = 1
    """Plots, parents, or numbers that repeat as measurements do."""
    COUNTING = 2
    """It counts the rows, or is text that repeats unevenly."""
    PLAIN = 3
    """Every value occurs equally often."""
    NAMED = 4
    DECLARED = 6
    """By the format or by the user."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """One way to name an input's rows."""

    label: str
    """For messages, such as "column 'line'"."""
    choice: str
    """The value of --id-column that chooses it."""
    ids: Cells
    weight: Weight
    places: tuple[int, ...] = ()
    """The columns that it takes up."""
    pair: tuple[Cells, Cells] | None = None
    """PLINK's FID and IID."""
    numbers: bool = False
    """They are whole numbers, which can match by chance."""
    counts_rows: bool = False
    nameless: bool = False
    stated: bool = False
    """Whether --id-column chose it."""
    notes: tuple[Note, ...] = ()
    """What to tell the user if it is chosen."""


@dataclass(frozen=True, eq=False)
class Offer(Generic[Built]):
    """``guess`` is what the input alone suggests; None means that it seems to have no IDs."""

    name: str
    guess: Candidate | None
    others: tuple[Candidate, ...]
    build: Callable[[Candidate | None], Built]
    positions: bool = False
    """Whether its names are most likely places in a list of IDs, as in a kinship's row, column and value."""

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return self.others if self.guess is None else (self.guess, *self.others)

    def likely_ids(self, least: Weight = Weight.PLAIN) -> list[str]:
        """The IDs of the guess, and of the candidates of at least this weight."""
        likely = [each for each in self.candidates if each is self.guess or each.weight >= least]
        return [name for each in likely for name in each.ids.unique().to_pylist()]

    def alone(self) -> Built:
        """The input, where there is no other to compare it with."""
        return self.build(self.guess)

    def then(self, step: Callable[[Built], Next]) -> "Offer[Next]":
        """The same offer, with one more step after the IDs are chosen."""
        return replace(self, build=lambda chosen: step(self.build(chosen)))  # type: ignore[arg-type,return-value]
