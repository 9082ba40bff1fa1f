"""The cores and the memory that this process may use: its own, its job's and its container's."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "SLURM_CPUS_PER_TASK",
)


def _numbers(text: str) -> list[int]:
    """The positive whole numbers at its start. "max" and -1, which mean no limit, give none."""
    words = [*text.replace(",", " ").split(), ""]
    count = next(index for index, word in enumerate(words) if not word.isdecimal() or not int(word))
    return [int(word) for word in words[:count]]


def _variable(name: str) -> list[int]:
    return _numbers(os.environ.get(name, ""))[:1]


def _control_groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of this process's Linux control groups, of either version, and their parents."""
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                for folder in (group, *group.parents):
                    yield root / "sys/fs/cgroup" / (controllers and controller) / folder


def _read(path: Path) -> list[int]:
    try:
        return _numbers(path.read_text(encoding="utf-8"))
    except OSError:
        return []


@functools.cache
def allowed_cores(root: Path = Path("/")) -> float:
    """The lowest limit that the environment or a container sets, or infinity."""
    limits: list[float] = [count for name in THREAD_VARIABLES for count in _variable(name)]
    for folder in _control_groups("cpu", root):
        quota = _read(folder / "cpu.max") or _read(folder / "cpu.cfs_quota_us") + _read(
            folder / "cpu.cfs_period_us"
        )
        if len(quota) == 2:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits, default=math.inf)


@functools.cache
def allowed_memory(root: Path = Path("/")) -> int:
    """In bytes: the computer's, or less under a container's, Slurm's or ulimit's limit."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for folder in _control_groups("memory", root):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _read(folder / name)
    limits += [2**20 * size for size in _variable("SLURM_MEM_PER_NODE")]
    cpus = _variable("SLURM_CPUS_ON_NODE") or _variable("SLURM_CPUS_PER_TASK") or [1]
    limits += [2**20 * size * cpus[0] for size in _variable("SLURM_MEM_PER_CPU")]
    if hasattr(psutil, "RLIMIT_AS"):
        limits += [size for size in psutil.Process().rlimit(psutil.RLIMIT_AS)[:1] if size > 0]
    return int(min(limits))
