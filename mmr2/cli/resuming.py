"""What ``--resume`` finds in the result folder: an unfinished run, this run's result, or another's."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mmr2.compute.checkpoint import as_stored, differences, has_blocks
from mmr2.errors import InputError
from mmr2.io.text.files import existing_file
from mmr2.notes import Note, warning
from mmr2.report.files.folder import RecordedJob
from mmr2.report.files.provenance import RUN_FILE
from mmr2.study.fingerprint import file_checksum, fingerprint
from mmr2.study.study import Study
from mmr2.wording import listed

_FILE_OPTIONS = ("partition", "explain_file", "id_map", "genes")


def continues(checkpoint: Path, *, resume: bool, overwrite: bool) -> bool:
    unfinished = has_blocks(checkpoint)
    if unfinished and not (resume or overwrite):
        raise InputError(
            f"{checkpoint.parent} holds an unfinished run. Continue it with --resume, "
            "or start again with --overwrite."
        )
    return unfinished and resume


def describe_job(study: Study, options: Mapping[str, object]) -> dict[str, Any]:
    """All that a result depends on. Files count by content, so they may be moved."""
    job = fingerprint(study) | dict(options)
    for role, source in study.sources.items():
        job[role] = [job.get(role), *map(file_checksum, source.paths)]
    for name in _FILE_OPTIONS:
        if isinstance(path := job.get(name), str) and (name, path) != ("partition", "chromosome"):
            job[name] = file_checksum(existing_file(path))
    return as_stored(job)


def require_same_job(earlier: RecordedJob, job: Mapping[str, object], out: Path) -> None:
    if changed := differences(earlier.job, job):
        raise InputError(
            f"{out} holds the result of another run, as these differ from it: {', '.join(changed)}. "
            "Choose another --out, or replace it with --overwrite."
        )


def failures(out: Path) -> list[Note]:
    """A reminder of the traits that a finished run could not analyse."""
    try:
        failed = json.loads((out / RUN_FILE).read_bytes())["failed_traits"]
    except (OSError, ValueError, KeyError):
        return []
    return [warning(f"That run failed for {listed(failed)}.", f"{RUN_FILE} says why.")] if failed else []
