"""Refuses at the start a job that cannot fit in memory, and reuses freed blocks."""

import ctypes
import platform

import psutil

from mmr2.compute.allowance import memory_limit
from mmr2.errors import InputError

_GB = 1e9
_BASE_BYTES = 0.4 * _GB
# Double-precision n × n matrices alive at the eigendecomposition: the marker sums, K, the trait's
# part of it, its shifted copy, the eigenvectors and LAPACK's workspace of two. Summing kinship
# two tasks at a time takes one more.
_SQUARE_MATRICES = 8
# With several, each has its own, and so has each fit of a subset.
_PER_KINSHIP = 8
# From this size on, the workspace overflows scipy's 32-bit LAPACK. numpy's is 64-bit, but copies twice.
HUGE_MATRIX_ROWS = 32_767
_BYTES_PER_MARKER = 250
_BYTES_PER_TEST = 160


def reuse_freed_memory() -> None:
    """Keep glibc from returning each block's arrays to the system, only to fault them in again.

    This holds for the whole process, so only the command calls it.
    """
    if platform.system() == "Linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, top_pad, mmap_threshold, arena_max = -1, -2, -3, -8
        for setting, megabytes in ((trim_threshold, 256), (top_pad, 64), (mmap_threshold, 32)):
            mallopt(setting, megabytes << 20)
        # With one arena, a block that one thread frees serves the next thread.
        mallopt(arena_max, 1)


def available_bytes() -> int:
    """What this process may use in all, counting what it already holds."""
    free = int(psutil.virtual_memory().available + psutil.Process().memory_info().rss)
    return min(free, memory_limit() or free)


def estimate_bytes(individuals: int, *, markers: int = 0, scans: int = 0, kinships: int = 1) -> float:
    matrices = (
        _SQUARE_MATRICES + 2 * (individuals >= HUGE_MATRIX_ROWS) + _PER_KINSHIP * kinships * (kinships > 1)
    )
    return (
        _BASE_BYTES + 8 * matrices * individuals**2 + markers * (_BYTES_PER_MARKER + scans * _BYTES_PER_TEST)
    )


def require_memory(individuals: int, *, markers: int = 0, scans: int = 0, kinships: int = 1) -> None:
    needed = estimate_bytes(individuals, markers=markers, scans=scans, kinships=kinships)
    available = available_bytes()
    if needed > available:
        parts = [f"kinship of {individuals:,} individuals"] * bool(individuals)
        parts += [f"results of {markers * scans:,} marker tests"] * bool(scans)
        more = "ask for more memory for the job" if available == memory_limit() else "a larger machine"
        raise InputError(
            f"This job needs about {needed / _GB:.1f} GB of memory ({' and '.join(parts)}), but "
            f"{available / _GB:.1f} GB is available. Use fewer individuals, traits or models, or {more}."
        )
