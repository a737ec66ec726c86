"""run.json: what was run on which inputs."""

import json
import math
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from mmr2._version import __version__
from mmr2.io.types import Source
from mmr2.notes import Note, in_order
from mmr2.report.files.folder import MARKER_FOLDERS, ResultFolder
from mmr2.study.fingerprint import file_checksum

FORMAT_VERSION = 1
RUN_FILE = "run.json"


def write_run(
    folder: ResultFolder,
    *,
    command: str,
    options: Mapping[str, object],
    sources: Mapping[str, Source],
    notes: Iterable[Note],
    **details: object,
) -> None:
    """``details`` are further top-level keys, such as ``marker_counts``."""
    notes = in_order(notes)
    run = {
        "format_version": FORMAT_VERSION,
        "mmr2_version": __version__,
        "command": command,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "options": options,
        "inputs": {role: _describe(source) for role, source in sources.items()},
        **details,
        "warnings": notes,  # the released key: the text of every note, whatever its level
        "notes": [note.record for note in notes],
        "tables": [name.removesuffix(".tsv") for name in folder.written if _is_listed(name)],
        "text_columns": folder.text_columns,
    }
    folder.write_bytes(RUN_FILE, (json.dumps(_plain(run), indent=2, ensure_ascii=False) + "\n").encode())


def _is_listed(name: str) -> bool:
    return name.endswith(".tsv") and not name.startswith(MARKER_FOLDERS)


def _describe(source: Source) -> dict[str, object]:
    files = [{"path": str(path), "sha256": file_checksum(path)} for path in source.paths if path.is_file()]
    return {"name": source.name, "format": source.format, "files": files, "ids_from": source.ids_from}


def _plain(value: Any) -> Any:
    """Only what strict JSON can hold."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
