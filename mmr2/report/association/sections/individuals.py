"""Who was analysed, why others were not, and what else the reader should know about the inputs."""

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.report.pages.blocks import Block, Details, Paragraph, Section, Table
from mmr2.report.pages.cells import in_words
from mmr2.report.pages.notes import information_blocks, without_folders
from mmr2.study.align import LEFT_OUT
from mmr2.study.ids.settle import JOINED
from mmr2.study.study import Study
from mmr2.wording import counted


def section(analysis: Analysis) -> Section:
    study = analysis.study
    summary = (
        f"Inputs were joined by ID. Of {counted(len(study.samples), 'ID')} seen, {len(study.individuals):,} "
        "are in every input and make up the study. Each trait uses those of them that have a value. "
        "samples.tsv lists all."
    )
    return Section(
        "Who was analysed", [Paragraph(summary), _inputs(study), *_left_out(study), *_notes(analysis)]
    )


def _inputs(study: Study) -> Table:
    rows = [
        (
            role,
            without_folders(source.name, study.sources),
            source.format,
            source.ids_from,
            study.samples.get(f"in_{role}", pd.Series()).sum() or None,
        )
        for role, source in study.sources.items()
    ]
    return Table(
        pd.DataFrame(rows, columns=["Input", "From", "Read as", "Joined by", "IDs"]).astype({"IDs": "Int64"})
    )


def _left_out(study: Study) -> list[Block]:
    out = study.samples.loc[~study.samples["included"], ["id", "reason"]]
    if out.empty:
        return []
    rows = [(reason, len(ids), in_words(list(ids), 5)) for reason, ids in out.groupby("reason")["id"]]
    rows.sort(key=lambda row: -row[1])
    everyone = Table(out, labels={"id": "ID", "reason": "Reason"}, sortable=True, searchable=True)
    return [
        Table(pd.DataFrame(rows, columns=["Left out because", "Count", "IDs"])),
        Details(f"All {counted(len(out), 'ID')} left out", [everyone]),
    ]


def _notes(analysis: Analysis) -> list[Block]:
    skipped = {} if analysis.comparison is None else analysis.comparison.skipped
    notes = [
        *(f"{trait} was not analysed. {reason}" for trait, reason in analysis.failed.items()),
        *(f"Model {model} was skipped: {reason}." for model, reason in skipped.items()),
        # The tables above already say what was joined, and count who was left out.
        *(note for note in analysis.notes if note.subject not in (JOINED, LEFT_OUT)),
    ]
    return information_blocks(notes, analysis.study.sources)
