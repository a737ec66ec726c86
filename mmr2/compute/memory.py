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
TABLES_IN_MEMORY_BYTES = 10**8
"""Beyond this, a run's tables of markers wait on disk."""
SHARING_BYTES, SHARING_MATRICES = 200_000_000, 3
"""Traits with gaps take up to the greater of so many bytes, and so many further n × n matrices."""
# A table being made or written, and the last two that were read.
_TABLES_AT_ONCE = 3
# Each scan's fits, notes and summaries stay in memory.
_BYTES_PER_SCAN, _BYTES_PER_SCANNED_INDIVIDUAL = 50_000, 300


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
    table = markers * _BYTES_PER_TEST
    tables = min(scans * table, _TABLES_AT_ONCE * table + 3 * TABLES_IN_MEMORY_BYTES)
    fits = scans * (_BYTES_PER_SCAN + individuals * _BYTES_PER_SCANNED_INDIVIDUAL)
    return _BASE_BYTES + 8 * matrices * individuals**2 + markers * _BYTES_PER_MARKER + tables + fits


def has_room_to_share(individuals: int, *, markers: int, scans: int) -> bool:
    """Whether the decomposition of everyone, and what traits with gaps add to it, fit beside the rest."""
    further = max(SHARING_BYTES, 8 * SHARING_MATRICES * individuals**2)
    return estimate_bytes(individuals, markers=markers, scans=scans) + further <= available_bytes()


def require_memory(
    individuals: int, *, markers: int = 0, scans: int = 0, kinships: int = 1, iterative: bool = True
) -> None:
    """``iterative`` is whether the job could take --engine iterative."""
    needed = estimate_bytes(individuals, markers=markers, scans=scans, kinships=kinships)
    if needed <= (available := available_bytes()):
        return

    def fits(individuals: int = individuals, markers: int = markers, scans: int = scans) -> bool:
        return estimate_bytes(individuals, markers=markers, scans=scans, kinships=kinships) <= available

    remedies = {
        "use --engine iterative, with which analyze, compare, scan and predict hold no kinship matrix": (
            iterative and kinships <= 1 and fits(individuals=0)
        ),
        "fit one kinship": kinships > 1
        and estimate_bytes(individuals, markers=markers, scans=scans) <= available,
        "scan fewer traits or models at a time, with --trait or --model": scans > 1 and fits(scans=1),
        "use fewer individuals": fits(individuals=0),
        "use fewer markers": fits(markers=0),
        "ask for more memory for the job" if available == memory_limit() else "use a larger machine": True,
    }
    parts = [f"kinship of {individuals:,} individuals"] * bool(individuals)
    parts += [f"results for {markers:,} markers"] * bool(scans)
    advice = "; or ".join(remedy for remedy, helps in remedies.items() if helps)
    raise InputError(
        f"This job needs about {needed / _GB:.1f} GB of memory ({' and '.join(parts)}), but "
        f"{available / _GB:.1f} GB is available. To run it, {advice}."
    )
