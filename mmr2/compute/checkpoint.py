"""Finished blocks on disk, so that a killed job continues where it stopped."""

import hashlib
import json
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mmr2.atomic import atomic_write
from mmr2.compute.runner import Runner, Span
from mmr2.errors import InputError

Arrays: TypeAlias = dict[str, NDArray[Any]]

FORMAT_VERSION = 1
_JOB_FILE = "mmr2-job.json"
_SUFFIX = ".mmr2.npz"


@dataclass(frozen=True)
class Checkpoint:
    folder: Path
    job: Mapping[str, object]

    @classmethod
    def open(cls, folder: Path, job: Mapping[str, object]) -> "Checkpoint":
        """Continue in ``folder`` if its blocks belong to ``job``, the inputs and options by name."""
        job = as_stored({"format_version": FORMAT_VERSION, **job})
        if not has_blocks(folder):
            if _stored_job(folder) != job:
                discard(folder)
            return cls(folder, job)
        stored = _stored_job(folder)
        if changed := differences(stored, job):
            raise InputError(
                f"The unfinished run in {folder} cannot be resumed, because these differ from it: "
                f"{', '.join(changed) if stored else 'its description is missing'}. "
                "Restore them, or start again with --overwrite."
            )
        return cls(folder, job)

    def load(self, name: str) -> Arrays | None:
        """None if it was never saved, or was damaged by a crash."""
        try:
            with (self.folder / f"{name}{_SUFFIX}").open("rb") as stream, np.load(stream) as stored:
                return dict(stored)
        except (OSError, EOFError, ValueError, zipfile.BadZipFile):
            return None

    def save(self, name: str, arrays: Arrays) -> None:
        if not (self.folder / _JOB_FILE).exists():
            with atomic_write(self.folder / _JOB_FILE) as stream:
                stream.write(json.dumps(self.job, indent=1).encode())
        with atomic_write(self.folder / f"{name}{_SUFFIX}") as stream:
            np.savez(stream, **arrays)  # type: ignore[arg-type]

    def map(
        self, runner: Runner, job: Callable[[int, int], Arrays], spans: Sequence[Span], label: str, key: str
    ) -> list[Arrays]:
        """``runner.map`` over only the spans not yet finished under ``key``."""
        return list(self.stream(runner, job, spans, label, key))

    def stream(
        self,
        runner: Runner,
        job: Callable[[int, int], Arrays],
        spans: Sequence[Span],
        label: str,
        key: str,
        *part: str,
    ) -> Iterator[Arrays]:
        """The same, one result at a time. One key can have several named parts."""
        names = {span: block_name(key, *part, *span) for span in spans}
        done = {span for span in spans if self.load(names[span]) is not None}
        fresh = runner.map(job, [span for span in spans if span not in done], label)
        for span in spans:
            if span not in done:
                self.save(names[span], arrays := next(fresh))
                yield arrays
            else:
                yield self.load(names[span]) or job(*span)
        next(fresh, None)  # lets the runner report the last step and close

    def forget(self, key: str) -> None:
        for path in self.folder.glob(f"{block_name(key)}-*{_SUFFIX}"):
            path.unlink()


def block_name(key: str, *which: object) -> str:
    return "-".join(map(str, ["block", hashlib.sha256(key.encode()).hexdigest()[:16], *which]))


def as_stored(job: Mapping[str, object]) -> dict[str, Any]:
    """The description of a job as it comes back from JSON."""
    return dict(json.loads(json.dumps(job, default=str)))


def differences(stored: Mapping[str, object], job: Mapping[str, object]) -> list[str]:
    return [name for name in {**stored, **job} if stored.get(name) != job.get(name)]


def has_blocks(folder: Path) -> bool:
    return any(folder.glob(f"block-*{_SUFFIX}"))


def discard(folder: Path) -> None:
    """Remove a checkpoint's own files, and the folder if nothing else is in it."""
    if not folder.is_dir():
        return
    for pattern in (f"*{_SUFFIX}", f".*{_SUFFIX}.partial", _JOB_FILE, f".{_JOB_FILE}.partial"):
        for path in folder.glob(pattern):
            path.unlink()
    if not any(folder.iterdir()):
        folder.rmdir()


def _stored_job(folder: Path) -> dict[str, object]:
    try:
        return dict(json.loads((folder / _JOB_FILE).read_bytes()))
    except (OSError, ValueError):
        return {}
