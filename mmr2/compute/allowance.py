"""The memory and CPUs that a scheduler, a container or the user allows this process."""

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_CGROUP_ROOT = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_SLURM_MEMORY_UNIT = 2**20


def memory_limit() -> int | None:
    """The tightest limit in bytes, if there is one."""
    limits = [
        _positive(_read(folder / name))
        for folder in _cgroups("memory")
        for name in ("memory.max", "memory.limit_in_bytes")
    ]
    return min(filter(None, [*limits, _slurm_megabytes() * _SLURM_MEMORY_UNIT]), default=None)


def allowed_cores() -> int:
    """The fewest of the affinity mask, the cgroups' quotas, SLURM's share and OMP_NUM_THREADS."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    slurm = _variable("SLURM_CPUS_PER_TASK") or _variable("SLURM_CPUS_ON_NODE")
    return min(filter(None, [visible, slurm, _variable("OMP_NUM_THREADS"), *map(_quota, _cgroups("cpu"))]))


def _slurm_megabytes() -> int:
    cpus = _variable("SLURM_CPUS_ON_NODE") or _variable("SLURM_CPUS_PER_TASK")
    return _variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * cpus


def _quota(folder: Path) -> int:
    """CPU time for each period, in whole cores; 0 without a quota."""
    quota, _, period = _read(folder / "cpu.max").partition(" ")
    if not quota:
        quota, period = _read(folder / "cpu.cfs_quota_us"), _read(folder / "cpu.cfs_period_us")
    return math.ceil(_positive(quota) / _positive(period)) if _positive(period) else 0


def _cgroups(controller: str) -> Iterator[Path]:
    """This process's group and all above it, in versions 1 and 2.

    A job's limit is on an ancestor of its task's group, and a container sees its own group at the top.
    """
    groups = {"": "/", controller: "/"}
    for line in _read(_MEMBERSHIP).splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            groups[controllers] = group
    for mount, group in groups.items():
        path = PurePosixPath(group.lstrip("/"))
        if ".." not in path.parts:  # or else the group lies outside what is mounted here
            yield from (_CGROUP_ROOT / mount / each for each in (path, *path.parents))


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except (OSError, ValueError):
        return ""


def _variable(name: str) -> int:
    # OpenMP takes a list, with the outermost level first.
    return _positive(os.environ.get(name, "").partition(",")[0])


def _positive(text: str) -> int:
    """0 for the ways of saying that there is no limit: nothing, "max", -1 and 0."""
    try:
        return max(int(text), 0)
    except ValueError:
        return 0
