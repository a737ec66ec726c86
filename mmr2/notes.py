"""What mmr2 tells its user beside a result."""

from collections.abc import Iterable, Mapping
from typing import Literal, Self

from mmr2.wording import listed

Level = Literal["warning", "information"]


class Note(str):
    """A sentence or two, which print, join and compare as any string does.

    Attributes
    ----------
    level : {"warning", "information"}
        A warning says that the result may be wrong.
    subject : str
        The file, trait or topic that it is about.
    remedy : str
        What to do about it, which is how the text ends. Every warning has one.
    """

    level: Level
    subject: str
    remedy: str

    def __new__(cls, text: str, remedy: str = "", *, subject: str = "", level: Level = "information") -> Self:
        note = super().__new__(cls, f"{text} {remedy}" if remedy else text)
        note.level, note.subject, note.remedy = level, subject, remedy
        return note

    @property
    def is_warning(self) -> bool:
        return self.level == "warning"


def warning(text: str, remedy: str, *, subject: str = "") -> Note:
    return Note(text, remedy, subject=subject, level="warning")


def about(subject: str, note: str, *, named_as: str | None = None) -> Note:
    """The note with its subject in front. A plain string is information."""
    named = Note(f"{named_as or subject}: {note}", subject=subject)
    if isinstance(note, Note):
        named.level, named.remedy = note.level, note.remedy
    return named


def about_traits(by_trait: Mapping[str, Iterable[Note]]) -> tuple[Note, ...]:
    """Each note once, naming all the traits that have it."""
    traits_of: dict[Note, list[str]] = {}
    for trait, notes in by_trait.items():
        for note in dict.fromkeys(notes):
            traits_of.setdefault(note, []).append(trait)
    return in_order(
        about(", ".join(names), note, named_as=listed(names)) for note, names in traits_of.items()
    )


def in_order(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Each note once, with the warnings first."""
    return tuple(sorted(dict.fromkeys(notes), key=lambda note: not note.is_warning))
