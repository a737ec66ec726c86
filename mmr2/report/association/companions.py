"""Files made from a result's own tables."""

from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.results import Results

_HIT_TABLES = ("hits", "loci", "selected", "credible_sets", "genes", "gene_action", "marker_r2")


def write_companions(results: Results, folder: ResultFolder) -> None:
    """Called when the tables and run.json are written."""
    if tables := {name: table for name in _HIT_TABLES if (table := results.table(name)) is not None}:
        from mmr2.report.files.workbook import write_workbook

        with folder.open("hits.xlsx") as stream:
            write_workbook(tables, stream)
