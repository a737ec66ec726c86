"""What a checkpoint keeps of a scan that --keep-p has cut, in place of the far larger blocks."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.compute.checkpoint import Arrays
from mmr2.notes import Note
from mmr2.scanning.result import Digest, Scan, digest
from mmr2.scanning.significance import Thresholds


def as_arrays(scan: Scan) -> Arrays:
    """All that came from the markers. The rest follows from the model without them."""
    facts = {
        "thresholds": asdict(scan.thresholds),
        "inflation": scan.inflation,
        "marker_counts": scan.marker_counts,
        "whole": asdict(digest(scan)),
        "notes": [[str(note), vars(note)] for note in scan.notes],
    }
    table = pa.ipc.serialize_pandas(scan.table, nthreads=1, preserve_index=False)
    return {
        "facts": np.frombuffer(json.dumps(facts).encode(), np.uint8),
        "table": np.frombuffer(table, np.uint8),
        "rows": scan.marker_rows.to_numpy(),
    }


def as_arguments(arrays: Arrays) -> dict[str, Any]:
    """Back to those of ``Scan``."""
    facts = json.loads(arrays["facts"].tobytes())
    return {
        "table": _table(arrays["table"]),
        "marker_rows": pd.Index(arrays["rows"]),
        "thresholds": Thresholds(**facts["thresholds"]),
        "inflation": facts["inflation"],
        "marker_counts": facts["marker_counts"],
        "notes": tuple(_note(*each) for each in facts["notes"]),
        "_whole": Digest(**facts["whole"]),
    }


def _note(text: str, details: dict[str, Any]) -> Note:
    note = Note(text)
    vars(note).update(details)
    return note


def _table(stored: np.ndarray) -> pd.DataFrame:
    # pandas 2 would bring text back as Python objects.
    with pd.option_context("mode.string_storage", "pyarrow"):
        return pa.ipc.deserialize_pandas(pa.py_buffer(stored)).copy()
