"""Ancestry proportions from STRUCTURE's report and CLUMPP's merged file."""

import re
from collections.abc import Iterator
from itertools import islice, takewhile

import numpy as np
import pandas as pd

from mmr2.io.id_column import numbered
from mmr2.io.text.cells import quoted
from mmr2.io.text.files import TextFile
from mmr2.io.types import SampleTable

_HEADING = "Inferred ancestry of individuals"
# Running number, label, (percent missing), population, colon, proportions, then intervals or CLUMPP's count.
_ROW = re.compile(
    r"\s*\d+\s*(?:\s(?P<label>\S+?)\s*)?(?:\(\s*\d+\)\s*(?:-?\d+\s*)?)?:(?P<q>(?:\s+[01]\.[0-9]+)+)(?:\s+\d+|\s+\(.*\))?\s*"
)


def is_structure_report(file: TextFile) -> bool:
    """Whether a file is STRUCTURE's output, or rows in its form."""
    marked = any("STRUCTURE by Pritchard" in line or _HEADING in line for _, line in file.head)
    return marked or _ROW.fullmatch(file.head[0][1]) is not None


def read_structure_report(file: TextFile) -> SampleTable:
    """Read the table of individuals' ancestry."""
    labels, rows = [], list[list[float]]()
    for number, line in _individual_lines(file):
        if "|" in line:
            raise file.error(number, "this run used prior populations, so it gives no Q. Use USEPOPINFO=0.")
        if not (found := _ROW.fullmatch(line)):
            raise file.error(number, f"{quoted(line.strip())} is not a row of ancestry. Is it truncated?")
        labels.append(found["label"])
        rows.append([float(value) for value in found["q"].split()])
        if len(rows[-1]) != len(rows[0]) or abs(sum(rows[-1]) - 1) > 0.05:
            raise file.error(number, f"expected {len(rows[0])} proportions that sum to 1. Is it truncated?")
    _check_count(file, len(rows))
    # CLUMPP repeats the running number where the label would be.
    has_ids = all(labels) and (labels != list(numbered(len(rows))) or not _ROW.fullmatch(file.head[0][1]))
    index = pd.Index(labels, dtype=str) if has_ids else numbered(len(rows))
    data = pd.DataFrame(np.array(rows), index, [f"Q{k + 1}" for k in range(len(rows[0]))])
    return SampleTable(data, file.source("STRUCTURE"), has_ids)


def _individual_lines(file: TextFile) -> Iterator[tuple[int, str]]:
    lines = file.lines()
    if _ROW.fullmatch(file.head[0][1]):
        return (pair for pair in lines if pair[1].strip())
    if not any(_HEADING in line for _, line in lines):
        raise file.error(None, f"this STRUCTURE report has no {_HEADING!r} section. Did the run finish?")
    return takewhile(lambda pair: pair[1].strip(), islice(lines, 1, None))


def _check_count(file: TextFile, count: int) -> None:
    stated = (re.fullmatch(r"\s*([0-9]{1,9}) individuals\s*", line) for _, line in file.head)
    expected = next((int(found[1]) for found in stated if found), count)
    if count != expected or not count:
        raise file.error(None, f"the report has the ancestry of only {count:,} individuals. Is it truncated?")
