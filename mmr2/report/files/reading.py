"""Reads back the tables that mmr2 wrote, so that text stays text."""

import csv
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.errors import InputError
from mmr2.report.files.tsv import FORMULA

# For tables whose text columns run.json does not list: those with a row for each marker, and older ones.
_NAMES = "id trait model method marker score members file structure term"
_OTHER_TEXT = "chrom effect_allele other_allele flag top_marker reason likely_match scan_model minus group"
_POSITIONS = ("pos", "start", "end")


def read_table(path: Path, text: Mapping[str, bool] | None = None) -> pd.DataFrame:
    """``text`` has the text columns, each with whether NA means missing there; otherwise it is a name."""
    if not path.is_file():
        raise InputError(f"{path} is missing, though it is part of the result. Put it back.")
    try:
        if path.suffix == ".parquet":
            return pd.read_parquet(path)
        return _read_tsv(path, _usual_text(path) if text is None else text)
    except (pa.ArrowException, UnicodeError, csv.Error, StopIteration) as error:
        raise InputError(f"{path} is damaged, or was changed after mmr2 wrote it. {error}") from None


def _usual_text(path: Path) -> dict[str, bool]:
    text = dict.fromkeys(_NAMES.split(), False) | dict.fromkeys(_OTHER_TEXT.split(), True)
    # Step 0 of forward selection has no marker.
    return text | {"marker": path.name == "forward.tsv"}


def _read_tsv(path: Path, text: Mapping[str, bool]) -> pd.DataFrame:
    from pyarrow import csv as arrow_csv

    with path.open(encoding="utf-8-sig", newline="") as stream:
        names = _unguarded(pa.array(next(csv.reader(stream, delimiter="\t")), pa.string())).to_pylist()
    # A kinship's header can repeat the name of its first column, so columns go by their places.
    places = [str(place) for place in range(len(names))]
    missing = {str(names.index(name)): has_missing for name, has_missing in text.items() if name in names}
    table = arrow_csv.read_csv(
        path,
        arrow_csv.ReadOptions(column_names=places, skip_rows_after_names=1),
        arrow_csv.ParseOptions(delimiter="\t", newlines_in_values=True),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(missing, pa.string()), null_values=["NA"]),
    )
    columns = [_column(table[place], missing.get(place, True)) for place in places]
    frame = pa.table(columns, names=places).to_pandas().set_axis(names, axis=1)
    for name, column in zip(names, columns, strict=True):
        if name in _POSITIONS and column.null_count and pa.types.is_integer(column.type):
            frame[name] = frame[name].astype("Int64")
    return frame


def _column(values: pa.ChunkedArray, has_missing: bool) -> pa.ChunkedArray:
    if pa.types.is_null(values.type):
        return values.cast(pa.float64())
    if not pa.types.is_string(values.type):
        return values
    return _unguarded(pc.if_else(pc.equal(values, "NA"), None, values) if has_missing else values)


def _unguarded(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Without the mark that kept a spreadsheet from running a cell as a formula."""
    if not pc.any(marked := pc.starts_with(cells, "'")).as_py():
        return cells
    rest = pc.utf8_slice_codeunits(cells, 1)
    return pc.if_else(pc.and_(marked, pc.match_substring_regex(rest, FORMULA)), rest, cells)
