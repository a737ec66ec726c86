"""Arrays put aside on disk, in a file that has no name and so outlasts no run."""

import os
import shutil
import tempfile
import threading
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from mmr2.errors import InputError

_IN_MEMORY = ("tmpfs", "ramfs")


class Shelf:
    """The file goes when the last array on it is let go."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._size, self._lock = folder, 0, threading.Lock()
        self._file = tempfile.TemporaryFile(buffering=0, prefix=".mmr2-", dir=folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def put(self, array: NDArray[Any]) -> "Shelved":
        left = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        with self._lock:
            offset = self._file.seek(self._size)
            try:
                while len(left):
                    left = left[self._file.write(left) :]
            except OSError as error:
                raise OSError(error.errno, error.strerror, f"a temporary file in {self._folder}") from None
            self._size += array.nbytes
        return Shelved(self, offset, array.dtype, array.shape)

    def fill(self, array: NDArray[Any], offset: int) -> None:
        left = array.reshape(-1).view(np.uint8).data
        while len(left):
            if not (count := self._read(left, offset)):
                raise OSError(f"A temporary file in {self._folder} was cut short.")
            left, offset = left[count:], offset + count

    def _read(self, into: memoryview, offset: int) -> int:
        # Forked processes share the file's position, so it is used only where there is no fork.
        if hasattr(os, "preadv"):
            return os.preadv(self._file.fileno(), [into[: 1 << 30]], offset)
        with self._lock:
            self._file.seek(offset)
            return self._file.readinto(into) or 0


@dataclass(frozen=True, slots=True)
class Shelved:
    shelf: Shelf
    offset: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]

    def read(self) -> NDArray[Any]:
        array = np.empty(self.shape, self.dtype)
        self.shelf.fill(array, self.offset)
        return array

    def __getitem__(self, row: int) -> NDArray[Any]:
        array = np.empty(self.shape[1:], self.dtype)
        self.shelf.fill(array, self.offset + row * array.nbytes)
        return array


def roomy_folder(needed: float, results: Path | None, remedy: str) -> Path:
    """TMPDIR if it is set, else beside the ``results``, else the system's: the first that has room.

    A folder that is itself in memory comes last.
    """
    named = [os.environ.get("TMPDIR"), results and _existing(results), tempfile.gettempdir(), "/var/tmp"]
    folders = [Path(each) for each in named if each and Path(each).is_dir() and os.access(each, os.W_OK)]
    free = {folder: shutil.disk_usage(folder).free for folder in sorted(folders, key=_is_in_memory)}
    if found := next((folder for folder, room in free.items() if room > needed), None):
        return found
    rooms = ", ".join(f"{folder} has {room / 1e9:.1f} GB" for folder, room in free.items())
    raise InputError(
        f"This job needs about {needed / 1e9:.1f} GB for temporary files, but {rooms} free. Set TMPDIR to a "
        f"folder with more room, or {remedy}."
    )


def _existing(path: Path) -> Path:
    return next(folder for folder in (path.absolute(), *path.absolute().parents) if folder.exists())


def _is_in_memory(folder: Path) -> bool:
    kinds = {Path(each.mountpoint): each.fstype for each in psutil.disk_partitions(all=True)}
    folder = folder.resolve()
    return next((kinds[each] for each in (folder, *folder.parents) if each in kinds), "") in _IN_MEMORY
