"""How much memory this process and its workers may still take."""

import contextlib
import math
import os
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class _CgroupFiles(NamedTuple):
    """Where one version of Linux's control groups states a group's limit and use, in bytes.

    Attributes:
        mount: The folder of the topmost group.
        limits: Each holds a number, or "max" for no limit.
        usage: It counts cached files too, which the kernel gives up before it kills a process.
        cached: The keys of those in memory.stat.
    """

    mount: str
    limits: tuple[str, ...]
    usage: str
    cached: tuple[str, ...]


_VERSION_1 = _CgroupFiles(
    "sys/fs/cgroup/memory",
    ("memory.limit_in_bytes",),
    "memory.usage_in_bytes",
    ("total_inactive_file", "total_active_file"),
)
_VERSION_2 = _CgroupFiles(
    "sys/fs/cgroup",
    ("memory.max", "memory.high"),
    "memory.current",
    ("inactive_file", "active_file"),
)


def available_memory(root: Path = Path("/")) -> float:
    """In bytes; infinite if the system does not say.

    A batch system or a container limits a job by a control group, and kills it at that limit
    however much the machine has free.
    """
    least = _free_on_machine(root)
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        files = _VERSION_1 if controllers else _VERSION_2
        # The limit may be set on any group above ours: SLURM sets it on the job, not the task.
        own = PurePosixPath(group.lstrip("/"))
        for path in (own, *own.parents):
            least = min(least, _free_in_group(root / files.mount / path, files))
    return least


def _free_on_machine(root: Path) -> float:
    if kilobytes := _numbers_by_key(root / "proc/meminfo").get("MemAvailable:"):
        return 1024 * kilobytes
    # macOS tells only what is installed, and other programs need their share. Windows has no
    # `sysconf`.
    with contextlib.suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2
    return math.inf


def _free_in_group(folder: Path, files: _CgroupFiles) -> float:
    limit = min(_number(folder / name, default=math.inf) for name in files.limits)
    statistics = _numbers_by_key(folder / "memory.stat")
    cached = sum(statistics.get(key, 0) for key in files.cached)
    used = max(_number(folder / files.usage, default=0) - cached, 0)
    return limit - used


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _number(path: Path, default: float) -> float:
    text = _text(path).strip()
    return int(text) if text.isdecimal() else default


def _numbers_by_key(path: Path) -> dict[str, int]:
    """From lines such as "inactive_file 4096"."""
    numbers = {}
    for line in _text(path).splitlines():
        words = line.split()
        if len(words) > 1 and words[1].isdecimal():
            numbers[words[0]] = int(words[1])
    return numbers
