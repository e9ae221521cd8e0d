"""The processors and memory that this job may use, which on a cluster are not the whole node's."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

PROC = Path("/proc")
THREADS_VARIABLE = "VOIDCOSMO_THREADS"
# CAMB and the linear algebra libraries read these when they are first imported.
LIBRARY_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# For versions 2 and 1 of cgroups: the limit, the use, and the prefix of the totals in memory.stat.
MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []


def _numbers(path: Path) -> list[int]:
    """The numbers on a file's first line. There are none if it is missing, or says "max" or -1."""
    words = "".join(_lines(path)[:1]).split()
    return [int(word) for word in words] if all(word.isdecimal() for word in words) else []


def _amounts(path: Path) -> dict[str, int]:
    """From lines of a name and a number."""
    rows = (line.replace(":", " ").split() for line in _lines(path))
    return {row[0]: int(row[1]) for row in rows if len(row) > 1 and row[1].isdecimal()}


def _control_groups(controller: str, proc: Path) -> Iterator[Path]:
    """The folders of this process's cgroup and of all above it: SLURM limits a job, not its tasks."""
    groups = {}
    for line in _lines(proc / "self/cgroup"):
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers:
            groups["cgroup2"] = PurePosixPath(group)
        elif controller in controllers.split(","):
            groups["cgroup"] = PurePosixPath(group)
    for line in _lines(proc / "self/mountinfo"):
        mount, _, system = (part.split() for part in line.partition(" - "))
        if len(mount) < 5 or len(system) < 3 or system[0] not in groups:
            continue
        if system[0] == "cgroup" and controller not in system[2].split(","):
            continue
        top, folder = (field.replace(r"\040", " ") for field in mount[3:5])
        own = groups[system[0]]
        # A container mounts only its own part of the tree.
        below = own.relative_to(top) if own.is_relative_to(top) else PurePosixPath()
        for level in (below, *below.parents):
            yield Path(folder, level)


def allowed_cpus() -> set[int]:
    """The processors that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def available_cpus(proc: Path = PROC) -> int:
    """How many processors this job may keep busy, by its affinity and its cgroup's quota."""
    count = len(allowed_cpus())
    for group in _control_groups("cpu", proc):
        share = _numbers(group / "cpu.max") or [
            *_numbers(group / "cpu.cfs_quota_us"),
            *_numbers(group / "cpu.cfs_period_us"),
        ]
        if len(share) == 2 and all(share):
            count = min(count, math.ceil(share[0] / share[1]))
    return count


def thread_limit() -> int | None:
    """The threads that --threads, or a worker's share of the processors, allows this process."""
    text = os.environ.get(THREADS_VARIABLE, "").strip()
    if text and not (text.isdecimal() and int(text) > 0):
        raise ValueError(f"{THREADS_VARIABLE} must be a whole number of at least 1, not {text!r}")
    return int(text) if text else None


def limit_threads(count: int, *, insist: bool) -> None:
    """Set the threads of this process. Unless we `insist`, a library keeps a lower limit of its own."""
    os.environ[THREADS_VARIABLE] = str(count)
    for name in LIBRARY_VARIABLES:
        own = os.environ.get(name, os.environ.get(LIBRARY_VARIABLES[0], ""))
        lower = not insist and own.isdecimal() and 0 < int(own) < count
        os.environ[name] = own if lower else str(count)


@contextmanager
def restoring(names: Iterable[str] = (THREADS_VARIABLE, *LIBRARY_VARIABLES)) -> Iterator[None]:
    """Put these environment variables back on leaving: by default, those of `limit_threads`."""
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _free_in_group(group: Path) -> float:
    for limit_name, use_name, prefix in MEMORY_FILES:
        if limit := _numbers(group / limit_name):
            # The use includes cached files, which the kernel gives up when it must.
            amounts = _amounts(group / "memory.stat")
            cached = sum(amounts.get(f"{prefix}{age}_file", 0) for age in ("active", "inactive"))
            return limit[0] - max(sum(_numbers(group / use_name)) - cached, 0)
    return math.inf


def available_memory(proc: Path = PROC) -> float:
    """Bytes that can still be allocated; infinite where the system does not say."""
    free = [1024 * _amounts(proc / "meminfo").get("MemAvailable", math.inf)]
    free += [_free_in_group(group) for group in _control_groups("memory", proc)]
    for line in _lines(proc / "self/limits"):
        if line.startswith("Max address space"):
            with suppress(ValueError):  # It is usually "unlimited".
                mapped = 1024 * _amounts(proc / "self/status").get("VmSize", 0)
                free.append(int(line.split()[3]) - mapped)
    return max(min(free), 0)


def check_memory(needed: float, job: str) -> None:
    """Refuse a job that needs more bytes than are free, before the system kills it without a word."""
    free = available_memory()
    if needed > free:
        raise ValueError(
            f"{job} needs {needed / 1e9:.3g} GB of memory, and {free / 1e9:.3g} GB is free. "
            f"Keep a random fraction of the tracers with subsample={0.7 * free / needed:.1g} "
            "(--subsample)."
        )
