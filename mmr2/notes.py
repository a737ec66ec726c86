"""What mmr2 tells its user beside a result."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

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
    traits : tuple of str
        The traits that it names in front, if any.
    """

    level: Level
    subject: str
    remedy: str
    traits: tuple[str, ...] = ()

    def __new__(cls, text: str, remedy: str = "", *, subject: str = "", level: Level = "information") -> Self:
        note = super().__new__(cls, f"{text} {remedy}" if remedy else text)
        note.level, note.subject, note.remedy = level, subject, remedy
        return note

    @property
    def is_warning(self) -> bool:
        return self.level == "warning"

    @property
    def record(self) -> dict[str, object]:
        """As run.json holds it."""
        kept = {"level": self.level, "subject": self.subject, "text": str(self), "remedy": self.remedy}
        return kept | ({"traits": self.traits} if self.traits else {})

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        note = cls(record["text"], subject=record["subject"], level=record["level"])
        note.remedy, note.traits = record["remedy"], tuple(record.get("traits", ()))
        return note

    def without_traits(self) -> "Note":
        """For a place where it is plain which trait is meant."""
        return Note(self.removeprefix(f"{listed(self.traits)}: "), subject=self.subject, level=self.level)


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
    merged = []
    for note, names in traits_of.items():
        merged.append(about(", ".join(names), note, named_as=listed(names)))
        merged[-1].traits = tuple(names)
    return in_order(merged)


def in_order(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Each note once, with the warnings first."""
    return tuple(sorted(dict.fromkeys(notes), key=lambda note: not note.is_warning))
