"""Writes K, P or Q: a table, the same for TASSEL, run.json and a short report."""

from collections.abc import Callable, Iterator
from os import PathLike
from typing import NamedTuple, TypeAlias

import pandas as pd

from mmr2.notes import Note, in_order
from mmr2.population.result import Ancestry, Kinship, PrincipalComponents, with_ids
from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.provenance import RUN_FILE, write_run
from mmr2.report.files.results import Results
from mmr2.report.population.tassel import covariate_lines, kinship_lines, tassel_ids

Relatedness: TypeAlias = Kinship | PrincipalComponents | Ancestry


class _Contents(NamedTuple):
    tables: dict[str, pd.DataFrame]
    for_tassel: pd.DataFrame
    layout: Callable[[pd.DataFrame], Iterator[str]]
    details: dict[str, object]


def command_of(result: Relatedness) -> str:
    """The command that makes a result, which also names its files."""
    return {Kinship: "kinship", PrincipalComponents: "pca", Ancestry: "ancestry"}[type(result)]


def open_relatedness_folder(
    out: str | PathLike[str], command: str, *, report: bool, overwrite: bool
) -> ResultFolder:
    expected = [RUN_FILE, f"{command}.tsv", f"{command}.tassel.txt"] + ["report.html"] * report
    return ResultFolder(out, kind=command, overwrite=overwrite, expected=expected)


def write_relatedness(result: Relatedness, folder: ResultFolder, *, report: bool) -> tuple[Note, ...]:
    """Returns the result's notes, and any on how it was written."""
    command, contents = command_of(result), _contents(result)
    for name, table in contents.tables.items():
        folder.write_table(f"{name}.tsv", table)
    ids, renaming = tassel_ids(contents.for_tassel.index)
    if ids is not None:
        with folder.open(f"{command}.tassel.txt") as stream:
            stream.writelines(line.encode() for line in contents.layout(contents.for_tassel.set_axis(ids)))
    notes = in_order([*result.notes, *(Note(text, subject="TASSEL") for text in renaming)])
    write_run(
        folder,
        command=command,
        options=result.options,
        sources=result.sources,
        notes=notes,
        individuals=len(contents.for_tassel),
        marker_counts={"study": result.marker_counts},
        **contents.details,
    )
    if report:
        from mmr2.report.pages.render import write_page
        from mmr2.report.population.page import relatedness_page

        write_page(relatedness_page(Results(folder.path)), folder)
    folder.finish()
    return notes


def _contents(result: Relatedness) -> _Contents:
    if isinstance(result, Kinship):
        return _Contents({"kinship": with_ids(result.kinship)}, result.kinship, kinship_lines, {})
    if isinstance(result, PrincipalComponents):
        tables = {"pca": with_ids(result.p), "pca_variance": result.variance}
        return _Contents(tables, result.p, covariate_lines, {})
    tables = {"ancestry": with_ids(result.q)}
    if result.cross_validation is not None:
        tables["cross_validation"] = result.cross_validation
    details: dict[str, object] = {"groups": result.q.shape[1], "markers_used": result.markers_used}
    # Proportions that sum to 1 are collinear with the intercept, so TASSEL needs one of them left out.
    return _Contents(tables, result.q.iloc[:, :-1], covariate_lines, details)
