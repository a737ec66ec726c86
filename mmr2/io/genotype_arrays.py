"""Genotypes that are already in memory."""

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.io.cells import parse_numbers, strings
from mmr2.io.coding import ValueRange, dosage_options
from mmr2.io.columns import as_text, has_labels
from mmr2.io.dosages import ArrayDosages, compact
from mmr2.io.id_column import numbered, unique_ids
from mmr2.io.markers import marker_table, numbered_markers
from mmr2.io.names import names_samples
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.types import Genotypes, Source


def genotypes_of_frame(frame: pd.DataFrame, origin: Source, options: ReadOptions) -> Genotypes:
    """Individuals in rows and markers in columns, unless ``options.markers_in`` says otherwise."""
    first = frame.columns[0]
    if options.id_column in frame.columns:
        frame = frame.set_index(options.id_column)
    elif frame.dtypes.iloc[0].kind == "O" or names_samples(str(first)):
        frame = frame.set_index(first)
    if options.markers_in == "rows":
        frame = frame.T
    try:
        values = frame.to_numpy(dtype=np.float32, na_value=np.nan, copy=True).T
    except (ValueError, TypeError) as error:
        raise InputError(f"{origin.name} must hold numbers ({error}).") from None
    codes = parse_numbers(strings(dosage_options(options).na_values), ".", DETECT).values
    values[np.isin(values, codes)] = np.nan
    seen, notes = ValueRange(), list[str]()
    seen.add(values.ravel(), lambda k: f"marker {k // values.shape[1] + 1}")
    stored = ArrayDosages(np.ascontiguousarray(compact(values)))
    dosages, ploidy = seen.recode(stored, origin.name, options, lambda s: notes.append(f"{origin.name}: {s}"))
    has_ids = has_labels(frame.index)
    samples = unique_ids([as_text(x) for x in frame.index], origin.name) if has_ids else numbered(len(frame))
    names = (
        strings(map(as_text, frame.columns)) if has_labels(frame.columns) else numbered_markers(len(values))
    )
    source = Source(origin.name, origin.format, origin.paths, tuple(notes))
    return Genotypes(samples, marker_table(names), dosages, source, ploidy, has_ids)
