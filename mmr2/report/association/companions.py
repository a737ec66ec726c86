"""Files made from a result's own tables."""

from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.results import Results

_HIT_TABLES = ("hits", "loci", "selected", "credible_sets", "genes", "gene_action", "marker_r2")


def write_companions(results: Results, folder: ResultFolder) -> None:
    """Called when the tables and run.json are written."""
    # Only this run's: the tables of a run that it replaces are still in the folder.
    if files := [results.folder / file for name in _HIT_TABLES if (file := f"{name}.tsv") in folder.written]:
        from mmr2.report.files.workbook import write_workbook

        with folder.open("hits.xlsx") as stream:
            write_workbook(files, stream)
