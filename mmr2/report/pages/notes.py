"""A result's notes as blocks. Each page opens with its warnings."""

from collections.abc import Iterable, Mapping
from pathlib import PurePath

from mmr2.io.types import Source
from mmr2.notes import Note
from mmr2.report.pages.blocks import Block, Bullets, Heading, Remark


def warning_blocks(notes: Iterable[Note], sources: Mapping[str, Source]) -> list[Block]:
    return [Remark(without_folders(note, sources), warning=True) for note in notes if note.is_warning]


def information_blocks(notes: Iterable[str], sources: Mapping[str, Source]) -> list[Block]:
    """The notes that are not warnings, under a heading."""
    texts = [
        without_folders(note, sources) for note in notes if not (isinstance(note, Note) and note.is_warning)
    ]
    return [Heading("Notes"), Bullets(texts)] if texts else []


def without_folders(text: str, sources: Mapping[str, Source]) -> str:
    """A report is sent to other people, so it names files alone; run.json has the whole paths."""
    for source in sources.values():
        text = text.replace(source.name, PurePath(source.name).name)
    return text
