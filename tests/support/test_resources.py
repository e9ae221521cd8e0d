"""Limits on processors and memory, from made-up cgroup trees laid out as SLURM and Docker lay them."""

import math
import os

import pytest

from voidcosmo.support import resources
from voidcosmo.support.threads import default_threads

GB = 10**9
JOB = "slurm/uid_7/job_42"
TASK = f"{JOB}/step_0/task_0"


@pytest.fixture
def node(tmp_path, monkeypatch):
    """Write a node of 64 processors and 512 GB, of which the process may run on 16."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)

    def write(groups, mounts, files):
        lines = [
            f"30 23 0:29 {top} {tmp_path / folder} rw shared:9 - {kind} cgroup rw,{controllers}"
            for top, folder, kind, controllers in mounts
        ]
        files = files | {
            "proc/self/cgroup": groups,
            "proc/self/mountinfo": "\n".join(["22 1 8:1 / / rw - ext4 /dev/sda1 rw", *lines]),
            "proc/meminfo": "MemTotal: 520000000 kB\nMemAvailable:   500000000 kB",
        }
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        proc = tmp_path / "proc"
        return resources.available_cpus(proc), resources.available_memory(proc)

    return write


def test_version_2_takes_the_tightest_level_and_not_cached_files(node):
    files = {
        f"cg/{TASK}/memory.max": "max",
        f"cg/{TASK}/cpu.max": "max 100000",
        f"cg/{JOB}/memory.max": 8 * GB,
        f"cg/{JOB}/memory.current": 7 * GB,
        f"cg/{JOB}/memory.stat": f"anon {GB}\nactive_file {2 * GB}\ninactive_file {4 * GB}",
        f"cg/{JOB}/cpu.max": "350000 100000",
        "cg/slurm/memory.max": 400 * GB,
        "cg/slurm/uid_7/job_43/memory.max": GB,
    }
    assert node(f"0::/{TASK}", [("/", "cg", "cgroup2", "nsdelegate")], files) == (4, 7 * GB)


def test_version_1_has_a_tree_for_each_controller(node):
    files = {
        f"memory/{TASK}/memory.limit_in_bytes": 9223372036854771712,
        f"memory/{JOB}/memory.limit_in_bytes": 4 * GB,
        f"memory/{JOB}/memory.usage_in_bytes": 3 * GB,
        f"memory/{JOB}/memory.stat": f"inactive_file 0\ntotal_inactive_file {2 * GB}",
        "cpu/batch/cpu.cfs_quota_us": 200000,
        "cpu/batch/cpu.cfs_period_us": 100000,
        "cpu/cpu.cfs_quota_us": -1,
        "cpu/cpu.cfs_period_us": 100000,
    }
    groups = f"5:cpuset:/other\n4:memory:/{TASK}\n2:cpu,cpuacct:/batch\n0::/"
    mounts = [
        ("/", "memory", "cgroup", "memory"),
        ("/", "cpu", "cgroup", "cpu,cpuacct"),
        ("/", "unified", "cgroup2", "nsdelegate"),
    ]
    assert node(groups, mounts, files) == (2, 3 * GB)


def test_a_container_sees_its_own_group_as_the_top(node):
    mounts = [("/docker/abc", "memory", "cgroup", "memory")]
    files = {"memory/memory.limit_in_bytes": 2 * GB}
    assert node("4:memory:/docker/abc", mounts, files) == (16, 2 * GB)


def test_without_limits_the_affinity_and_the_node_decide(node, tmp_path):
    assert node("nonsense", [], {}) == (16, 512 * GB)
    assert resources.available_memory(tmp_path / "nowhere") == math.inf


def test_a_limit_on_the_address_space(node):
    files = {
        "proc/self/limits": f"Max address space   {3 * GB}   unlimited   bytes",
        "proc/self/status": "Name:\tpython\nVmSize:\t 1000000 kB",
    }
    assert node("", [], files)[1] == 3 * GB - 1024 * 10**6


def test_threads_follow_the_affinity_and_then_the_limit(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {5}, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert default_threads() == 1
    with resources.restoring():
        resources.limit_threads(3, insist=False)
        assert (default_threads(), os.environ["OMP_NUM_THREADS"]) == (3, "2")
        resources.limit_threads(3, insist=True)
        assert os.environ["OMP_NUM_THREADS"] == "3"
    assert (default_threads(), os.environ["OMP_NUM_THREADS"]) == (1, "2")
