"""Limits are read from made-up cgroup files; no real group is touched."""

import os

import pyarrow
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mmr2 import InputError
from mmr2.compute import allowance
from mmr2.compute.memory import require_memory
from mmr2.compute.runner import Runner, limited_threads

UNLIMITED_V1 = 9223372036854771712


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A node of 64 cores."""
    for name in [name for name in os.environ if name.startswith(("SLURM_", "OMP_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(allowance, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(allowance, "_MEMBERSHIP", tmp_path / "self")

    def set_up(settings):
        for name, value in settings.items():
            if name.isupper():
                monkeypatch.setenv(name, str(value))
            else:
                (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / name).write_text(f"{value}\n")

    return set_up


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, None),
        ({"memory.max": 500}, 500),
        ({"self": "0::/a/b/c", "a/memory.max": 300, "a/b/memory.max": 400, "a/b/c/memory.max": "max"}, 300),
        ({"self": "0::/a", "other/memory.max": 300}, None),
        ({"self": "0::/../b", "memory.max": 300}, None),
        ({"self": "4:memory:/docker/1f", "memory/memory.limit_in_bytes": 200}, 200),
        (
            {
                "self": "5:cpuset:/x\n4:memory:/job/step\n0::/",
                "memory/job/memory.limit_in_bytes": 700,
                "memory/job/step/memory.limit_in_bytes": UNLIMITED_V1,
            },
            700,
        ),
        ({"SLURM_MEM_PER_NODE": 4096}, 2**32),
        ({"SLURM_MEM_PER_NODE": 0}, None),
        ({"SLURM_MEM_PER_CPU": 1024, "SLURM_CPUS_ON_NODE": 4, "SLURM_CPUS_PER_TASK": 2}, 2**32),
        ({"self": "nonsense", "memory.max": "?", "SLURM_MEM_PER_NODE": "much"}, None),
    ],
)
def test_memory_limit(machine, settings, expected):
    machine(settings)
    assert allowance.memory_limit() == expected


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"cpu.max": "max 100000", "OMP_NUM_THREADS": ""}, 64),
        ({"self": "0::/a/b", "a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ({"cpu.max": "10000 100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
        (
            {
                "self": "3:cpu,cpuacct:/pod/c",
                "cpu,cpuacct/pod/cpu.cfs_quota_us": 200000,
                "cpu,cpuacct/pod/cpu.cfs_period_us": 50000,
            },
            4,
        ),
        ({"SLURM_CPUS_PER_TASK": 6, "SLURM_CPUS_ON_NODE": 12}, 6),
        ({"SLURM_CPUS_ON_NODE": 12}, 12),
        ({"OMP_NUM_THREADS": "5,2", "SLURM_CPUS_PER_TASK": 6}, 5),
        ({"OMP_NUM_THREADS": 200}, 64),
    ],
)
def test_cores(machine, settings, expected):
    machine(settings)
    assert Runner().local_threads == expected


def test_a_job_over_its_limit_is_told_to_ask_for_more(machine):
    machine({"SLURM_MEM_PER_NODE": 100})
    with pytest.raises(InputError, match=r"0\.1 GB is available.*ask for more memory"):
        require_memory(1000)


@pytest.mark.parametrize(("asked", "expected"), [(None, 1), (2, 2)])
def test_all_pools_follow_the_limit_unless_threads_are_asked_for(machine, asked, expected):
    machine({"SLURM_CPUS_PER_TASK": 1})
    with threadpool_limits(3), limited_threads(asked):
        pools = {pool["num_threads"] for pool in threadpool_info()}
        assert {*pools, pyarrow.cpu_count(), Runner().local_threads} == {expected}
