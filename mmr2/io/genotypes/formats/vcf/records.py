"""The lines of a VCF: its samples, and its records in chunks."""

import re
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.arrays import Ints, Mask
from mmr2.io import limits
from mmr2.io.id_column import sample_ids
from mmr2.io.text.cells import Cells, matches
from mmr2.io.text.files import TextFile
from mmr2.wording import counted

FIXED = 9
"""The fields ahead of the samples."""


class Records(NamedTuple):
    """The lines of a chunk, and their first nine fields as columns."""

    numbers: Ints
    lines: list[bytes]
    fields: list[Cells]

    def only(self, chosen: Mask) -> "Records":
        """Some of the lines."""
        if chosen.all():
            return self
        fields = [column.filter(chosen) for column in self.fields]
        return Records(self.numbers[chosen], list(compress(self.lines, chosen)), fields)

    def have(self, key: str) -> Mask:
        """Which records have a key in their FORMAT."""
        return matches(self.fields[8], f"(^|:){key}(:|$)")

    def places(self, key: str) -> Ints:
        """Where each record's FORMAT has a key; -1 without it."""
        formats = self.fields[8].dictionary_encode()
        orders = [
            {name: i for i, name in enumerate(keys.split(":"))} for keys in formats.dictionary.to_pylist()
        ]
        return np.array([order.get(key, -1) for order in orders], np.intp).take(np.asarray(formats.indices))


def read_samples(file: TextFile) -> tuple[int, pd.Index]:
    """The number of the #CHROM line, and the IDs on it."""
    number, line = next((pair for pair in file.head if not pair[1].startswith("##")), file.head[-1])
    if not line.startswith("#CHROM"):
        raise file.error(number, "expected VCF's #CHROM line. Is the header whole?")
    ids = [name.strip() for name in line.rstrip().split("\t")[FIXED:]]
    if not ids:
        raise file.error(number, "found no samples. VCF lists them after FORMAT, separated by tabs.")
    limits.check_individuals(len(ids), file.name)
    return number, sample_ids(ids, file.name)


def read_records(file: TextFile, start: int, samples: int) -> Iterator[Records]:
    """The records from line ``start`` on, each of which must have a field for every sample."""
    width = FIXED + samples
    for chunk in file.chunks(start):
        numbered = [
            (n, line.rstrip())
            for n, line in enumerate(chunk.data.split(b"\n"), chunk.line)
            if line and not line.isspace()
        ]
        for number, line in numbered:
            if (found := line.count(b"\t") + 1) != width:
                problem = f"the record has {counted(found, 'field')}, not {width:,}. Is the file truncated?"
                raise file.error(number, problem)
        if not numbered:
            continue
        if file.at_open_line and _last_call_is_cut(numbered[-1][1]):
            raise file.error(numbered[-1][0], "the last call is cut short. Is the file truncated?")
        numbers, lines = zip(*numbered, strict=True)
        columns = zip(*(line.split(b"\t", FIXED)[:FIXED] for line in lines), strict=True)
        fields = [pa.array(column, pa.large_binary()).cast(pa.large_string()) for column in columns]
        yield Records(np.array(numbers), list(lines), fields)


def _last_call_is_cut(line: bytes) -> bool:
    *others, last = (cell.split(b":")[0] for cell in line.split(b"\t")[FIXED:])
    even = bool(others) and all(re.search(b"[/|]", call) for call in others)
    return last.endswith((b"/", b"|")) or (even and last.isdigit())
