"""Files made from a result's own tables and options."""

from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.results import Results


def write_companions(results: Results, folder: ResultFolder) -> None:
    """Called when the tables and run.json are written."""
