"""Any number of notes in a few lines. Those that are alike come together, and the rest are counted."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mmr2.cli.screen.blocks import Block, Text, wrapped
from mmr2.notes import Note, in_order
from mmr2.wording import counted, listed

WARNING = "Warning:"
_PARTICULARS = re.compile(r"'[^']*'|[^A-Za-z]")
# A folder says little about which file is meant, and takes much of a line.
_FOLDERS = re.compile(r"(?<![^\s(])[^\s'\"(]*[/\\](?=[^\s/\\]+\.[A-Za-z])")
_OPENING = 10
_LEAST_WARNINGS = 3


@dataclass(frozen=True)
class _Kind:
    """Notes that differ only in their traits and numbers."""

    text: str
    count: int
    is_warning: bool


class Notes:
    """``where`` is the file that has them all."""

    def __init__(self, notes: Iterable[Note], where: str = "") -> None:
        self._notes, self._where = in_order(notes), where
        alike: dict[object, list[Note]] = {}
        for note in self._notes:
            alike.setdefault(_likeness(note), []).append(note)
        self._kinds = [_kind(notes) for notes in alike.values()]

    def lines(self, width: int, height: int) -> list[str]:
        """Every warning gets a line before any gets two, and other notes get what is left."""
        kinds = self._kinds[: height + _LEAST_WARNINGS]
        texts = [wrapped(kind.text, width) for kind in kinds]
        if len(texts) == len(self._notes) and sum(map(len, texts)) <= height:
            return [line for lines in texts for line in lines]
        warnings = [index for index, kind in enumerate(kinds) if kind.is_warning]
        spare, heights = max(height - 1, min(len(warnings), _LEAST_WARNINGS)), [0] * len(texts)
        for group in (warnings, *([index] for index in range(len(warnings), len(texts)))):
            while spare and (short := [index for index in group if heights[index] < len(texts[index])]):
                for index in short[:spare]:
                    heights[index] += 1
                spare -= len(short[:spare])
        shown = [(kind, own) for kind, own in zip(kinds, heights, strict=True) if own]
        lines = [line for kind, own in shown for line in wrapped(kind.text, width, own)]
        return [*lines, *self._tally(sum(kind.count for kind, _ in shown if kind.is_warning))]

    def whole(self) -> list[str]:
        return [f"{_label(note)} {note}" for note in self._notes]

    def _tally(self, warnings_shown: int) -> list[str]:
        warnings = sum(note.is_warning for note in self._notes)
        unseen = warnings - warnings_shown
        others = len(self._notes) - warnings
        parts = [counted(warnings, "warning") + f" ({unseen:,} not shown)" * bool(unseen)] * bool(warnings)
        parts += [counted(others, "note")] * bool(others)
        where = f"in {self._where}, or " * bool(self._where)
        return [f"{' and '.join(parts)} in full: {where}with --verbose."] * bool(parts)


class Failures:
    """Traits that could not be analysed, each reason once."""

    def __init__(self, failed: Mapping[str, str]) -> None:
        self._failed = failed
        self._traits: dict[str, list[str]] = {}
        for trait, reason in failed.items():
            self._traits.setdefault(reason, []).append(trait)

    def lines(self, width: int, height: int) -> list[str]:
        texts = [f"Failed: {listed(traits, 3)}. {reason}" for reason, traits in self._traits.items()]
        lines = [line for text in texts for line in wrapped(text, width)]
        if len(lines) <= max(height, 2):
            return lines
        shown = [wrapped(text, width, 1)[0] for text in texts[: min(max(height - 1, 1), 3)]]
        return [*shown, f"{counted(len(self._failed), 'trait')} failed; run.json gives each reason."]

    def whole(self) -> list[str]:
        return [f"Failed: {trait!r}. {reason}" for trait, reason in self._failed.items()]


def foremost(notes: Iterable[Note]) -> dict[Note, Block]:
    """Notes that the screen always has: what was joined, who was left out, and a change of engine."""
    from mmr2.study.align import LEFT_OUT
    from mmr2.study.ids.settle import JOINED

    blocks: dict[Note, Block] = {}
    for note in (each for each in notes if not each.is_warning):
        if note.subject == JOINED:
            first, matched, rest = _FOLDERS.sub("", note).partition(" IDs matched")
            blocks[note] = Text(first + matched + rest.replace(" IDs matched", ""), least=4)
        elif note.subject == LEFT_OUT:
            blocks[note] = Text(note, least=1)
        elif "matched by row order" in note:
            blocks[note] = Text(_FOLDERS.sub("", note), least=2)
        elif note.subject == "engine" or ("iterative engine" in note and not _split(note)[0]):
            blocks[note] = Text(note, least=2)
    return blocks


def _label(note: Note) -> str:
    return WARNING if note.is_warning else "Note:"


def _split(note: Note) -> tuple[list[str], str]:
    """The traits that a note opens with, and the rest of it."""
    names = note.subject.split(", ")
    rest = note.removeprefix(f"{listed(names)}: ")
    return names if len(rest) < len(note) else [], rest


def _likeness(note: Note) -> object:
    names, rest = _split(note)
    if not names:
        return note
    return note.level, _PARTICULARS.sub("", rest)[:_OPENING], _PARTICULARS.sub("", note.remedy)


def _kind(notes: list[Note]) -> _Kind:
    first = notes[0]
    names = list(dict.fromkeys(name for note in notes for name in _split(note)[0]))
    text = str(first)
    if len(notes) > 1 and len(names) > 1:
        text = f"{names[0]!r} (and {len(names) - 1:,} more like it): {_split(first)[1]}"
    elif len(names) > 2:
        text = f"{listed(names, 1)}: {_split(first)[1]}"
    return _Kind(f"{_label(first)} {_FOLDERS.sub('', text)}", len(notes), first.is_warning)
