"""Who was analysed, why others were not, and what else the reader should know about the inputs."""

import pandas as pd

from mmr2.report.association.stored import Stored
from mmr2.report.pages.blocks import Block, Details, Paragraph, Section, Table
from mmr2.report.pages.cells import in_words
from mmr2.report.pages.notes import information_blocks, without_folders
from mmr2.study.align import LEFT_OUT
from mmr2.study.ids.settle import JOINED
from mmr2.wording import counted

MAX_NOTES = 1000
"""run.json has them all."""


def section(stored: Stored) -> Section:
    if (samples := stored.samples) is None:
        return Section("Who was analysed", [])
    summary = (
        f"Inputs were joined by ID. Of {counted(len(samples), 'ID')} seen, {stored.run['individuals']:,} "
        "are in every input and make up the study. Each trait uses those of them that have a value. "
        "samples.tsv lists all."
    )
    blocks = [Paragraph(summary), _inputs(stored, samples), *_left_out(samples), *_notes(stored)]
    return Section("Who was analysed", blocks)


def _inputs(stored: Stored, samples: pd.DataFrame) -> Table:
    rows = [
        (
            role,
            without_folders(source.name, stored.sources),
            source.format,
            source.ids_from or None,
            samples.get(f"in_{role}", pd.Series()).sum() or None,
        )
        for role, source in stored.sources.items()
    ]
    frame = pd.DataFrame(rows, columns=["Input", "From", "Read as", "Joined by", "IDs"])
    return Table(frame.astype({"IDs": "Int64"}).dropna(axis=1, how="all"))


def _left_out(samples: pd.DataFrame) -> list[Block]:
    out = samples.loc[~samples["included"], ["id", "reason"]]
    if out.empty:
        return []
    rows = [(reason, len(ids), in_words(list(ids), 5)) for reason, ids in out.groupby("reason")["id"]]
    rows.sort(key=lambda row: -row[1])
    everyone = Table(out, labels={"id": "ID", "reason": "Reason"}, sortable=True, searchable=True)
    return [
        Table(pd.DataFrame(rows, columns=["Left out because", "Count", "IDs"])),
        Details(f"All {counted(len(out), 'ID')} left out", [everyone]),
    ]


def _notes(stored: Stored) -> list[Block]:
    skipped = stored.run.get("skipped_models", {})
    notes = [
        *(f"{trait} was not analysed. {reason}" for trait, reason in stored.failed.items()),
        *(f"Model {model} was skipped: {reason}." for model, reason in skipped.items()),
        # The tables above already say what was joined, and count who was left out.
        *(note for note in stored.notes if note.subject not in (JOINED, LEFT_OUT)),
    ]
    return information_blocks(notes[:MAX_NOTES], stored.sources)
