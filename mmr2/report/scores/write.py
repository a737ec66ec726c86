"""Writes an evaluation of scores: tables first, then figures and the report."""

from os import PathLike

import pandas as pd

from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.provenance import RUN_FILE, write_run
from mmr2.scores.computing import ComputedScores
from mmr2.scores.result import Evaluation

_ALWAYS = ("scores", "differences", "against_best", "samples")
_WHEN_ASKED = ("measures", "enrichment", "beta2_differences", "group_differences")


def open_score_folder(out: str | PathLike[str], *, report: bool, overwrite: bool) -> ResultFolder:
    expected = [RUN_FILE, *(f"{name}.tsv" for name in _ALWAYS)] + ["report.html"] * report
    return ResultFolder(out, kind="score", overwrite=overwrite, expected=expected)


def write_evaluation(evaluation: Evaluation, folder: ResultFolder, *, report: bool) -> None:
    for name, table in _tables(evaluation).items():
        if table is not None:
            folder.write_table(f"{name}.tsv", table)
    write_run(
        folder,
        command="score",
        options=evaluation.options,
        sources=evaluation.sources,
        notes=evaluation.notes,
        individuals=int(evaluation.samples["included"].sum()),
        outcome=evaluation.outcome,
        case=evaluation.case,
        marker_counts={} if evaluation.computed is None else evaluation.computed.marker_counts,
    )
    if report:
        from mmr2.report.pages.render import write_page
        from mmr2.report.scores.page import score_page

        write_page(score_page(evaluation), folder)
    folder.finish()


def write_computed(computed: ComputedScores, folder: ResultFolder) -> None:
    for name, table in _computed_tables(computed).items():
        folder.write_table(f"{name}.tsv", table)
    write_run(
        folder,
        command="compute-scores",
        options={},
        sources=computed.sources,
        notes=computed.notes,
        marker_counts=computed.marker_counts,
    )
    folder.finish()


def _tables(evaluation: Evaluation) -> dict[str, pd.DataFrame | None]:
    tables = {name: getattr(evaluation, name) for name in _ALWAYS + _WHEN_ASKED}
    return tables if evaluation.computed is None else tables | _computed_tables(evaluation.computed)


def _computed_tables(computed: ComputedScores) -> dict[str, pd.DataFrame]:
    return {
        "individual_scores": computed.table.reset_index(),
        "thresholds": computed.thresholds,
        "marker_matches": computed.markers,
    }
