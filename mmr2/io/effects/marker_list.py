"""A user's file of marker names."""

from os import PathLike

from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_table
from mmr2.io.text.files import TextFile


def read_marker_list(path: str | PathLike[str]) -> tuple[str, ...]:
    """One name on each line, or a table with a ``marker`` column, such as loci.tsv."""
    lines = [line.strip() for _, line in TextFile(path, ReadOptions()).lines() if line.strip()]
    if len(lines) > 1 and "marker" in lines[0].replace(",", " ").replace(";", " ").replace('"', " ").split():
        lines = list(read_table(path, text_columns=["marker"]).data["marker"].dropna())
    if not lines:
        raise InputError(f"{path} names no marker. Give one name on each line.")
    return tuple(lines)
