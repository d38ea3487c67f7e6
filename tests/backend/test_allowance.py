"""Control groups."""

import os

import pytest

from drfjsp_jax.backend import allowance
from drfjsp_jax.formats.storage import write_atomically


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step",
            "sys/fs/cgroup/job/memory.max": "9000",
            "sys/fs/cgroup/job/memory.current": "5000",
            "sys/fs/cgroup/job/memory.stat": "anon 4000\ninactive_file 1000",
            "sys/fs/cgroup/job/step/memory.max": "max",
            "sys/fs/cgroup/job/step/cpu.max": "150000 100000",
            "sys/fs/cgroup/cpu.max": "max 100000",
        },
        {
            "proc/self/cgroup": "4:memory:/job\n3:cpu,cpuacct:/outside",
            "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "9000",
            "sys/fs/cgroup/memory/job/memory.usage_in_bytes": "4000",
            "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "200000",
            "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
        },
    ],
)
def test_the_limits_of_the_own_control_group_count(files, tmp_path, monkeypatch):
    for name, text in files.items():
        write_atomically(tmp_path / name, text)
    monkeypatch.setattr(allowance, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (allowance.free_bytes(), allowance.usable_cores()) == (5000, 2)
