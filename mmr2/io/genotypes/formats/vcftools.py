"""What ``vcftools --012`` writes: a numbered row for each individual, and IDs and places in side files."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from mmr2.io.genotypes.calls.store import NumberStore
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.marker_rows import RowLayout
from mmr2.io.genotypes.markers import marker_table, numbered_markers, parse_positions
from mmr2.io.genotypes.sample_rows import store_sample_rows
from mmr2.io.genotypes.table import genotypes_of
from mmr2.io.options import DETECT, WHITESPACE
from mmr2.io.text.columns import columns_below
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.types import Genotypes
from mmr2.wording import counted

_PACKED = r"\.(gz|bz2|xz|zst)$"


def recognises(file: GenotypeFile) -> bool:
    """Whether the file has the name or the side files, and its rows are numbered from 0."""
    named = re.sub(_PACKED, "", str(file.path)).endswith(".012")
    return bool(named or _side_file(file, ".indv")) and _is_numbered(file.table)


def _is_numbered(table: Delimited) -> bool:
    return all(row.cells[0] == str(number) for number, row in enumerate(table.top))


def _side_file(file: GenotypeFile, suffix: str) -> Path | None:
    stem = re.sub(_PACKED, "", str(Path(file.path).expanduser()))
    return next((path for end in ("", ".gz") if (path := Path(stem + suffix + end)).is_file()), None)


def read(file: GenotypeFile) -> Genotypes:
    """Read copies of the alleles other than the reference; -1 is missing."""
    table, text = file.table, file.table.file
    if not _is_numbered(table) or table.width() < 2:
        raise text.error(table.top[0].line, "vcftools' .012 has rows numbered from 0, each with its calls.")
    text.options = replace(text.options, geno_coding="dosage")
    store = NumberStore(text, missing=("-1",))
    columns, stored = store_sample_rows(table, RowLayout(table.top[0].line, 1, table.width()), store)
    count, n = stored.shape
    if columns[0].to_pylist() != [str(number) for number in range(n)]:
        raise text.error(None, "the rows are not numbered 0, 1, 2 and so on to the end, as vcftools' are.")
    indv, pos = _side_file(file, ".indv"), _side_file(file, ".pos")
    markers = _places(pos, text, count) if pos else marker_table(numbered_markers(count))
    ids = _ids(indv, text, n) if indv else None
    genotypes = genotypes_of(text, store.decode(stored, markers), ids, "vcftools .012")
    paths = (*genotypes.source.paths, *filter(None, (indv, pos)))
    return replace(genotypes, source=replace(genotypes.source, paths=paths))


def _ids(path: Path, text: TextFile, count: int) -> list[str]:
    ids = [line.strip() for _, line in TextFile(path, text.options).lines() if line.strip()]
    if len(ids) != count:
        raise text.error(None, _disagree(counted(count, "row"), path, counted(len(ids), "ID")))
    return ids


def _places(path: Path, text: TextFile, count: int) -> pd.DataFrame:
    table = Delimited(TextFile(path, DETECT), separator=WHITESPACE, line=1)
    columns = columns_below(table, 1, ["", ""])
    if len(columns) != count:
        raise text.error(None, _disagree(counted(count, "marker"), path, counted(len(columns), "position")))
    pos = parse_positions(columns.text(1), columns.lines, str(path), text.note)
    return marker_table(pa.nulls(count, pa.large_string()), chrom=columns.text(0), pos=pos)


def _disagree(own: str, path: Path, other: str) -> str:
    return f"it has {own}, but {path.name} has {other}. Check that both are whole, and from the same run."
