"""Temporary files that outlast no run, or at worst wait for the next one."""

import contextlib
import os
import platform
import sys
import tempfile
import weakref
import zlib
from pathlib import Path


def scratch_file(owner: object, suffix: str) -> Path:
    """A new file under TMPDIR, which goes with ``owner``. A copy of ``owner`` in a worker deletes nothing."""
    # Locks may not be seen from another machine that shares the folder, so each judges its own files only.
    prefix = f"mmr2-{zlib.crc32(platform.node().encode()):08x}-"
    _remove_abandoned(f"{prefix}*{suffix}")
    descriptor, name = tempfile.mkstemp(suffix, prefix)
    weakref.finalize(owner, _remove, Path(name), descriptor, os.getpid())
    _lock(descriptor)
    return Path(name)


def _remove(path: Path, descriptor: int, process: int) -> None:
    os.close(descriptor)
    if os.getpid() == process:
        path.unlink(missing_ok=True)


def _remove_abandoned(pattern: str) -> None:
    """SIGKILL gives a run no time to clean up, but it does release the run's locks."""
    for path in Path(tempfile.gettempdir()).glob(pattern):
        with contextlib.suppress(OSError):
            # An empty file may be so new that its owner has yet to lock it.
            if path.stat().st_size:
                with path.open("r+b") as stream:
                    if _lock(stream.fileno()):
                        path.unlink()


def _lock(descriptor: int) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
