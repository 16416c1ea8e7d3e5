"""How much more memory this process may take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By the controller's name in versions 2 and 1 of cgroups: the limit, the use, and the part of that
# use which is a cache of files and is given up on demand.
_CGROUP_NAMES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def free_memory() -> int:
    """In bytes: the least that the machine, `ulimit`, and a container or batch job leave."""
    return max(0, min([psutil.virtual_memory().available, *_under_ulimit(), *_under_cgroups()]))


def _under_ulimit() -> Iterator[int]:
    if psutil.LINUX:
        process = psutil.Process()
        used = process.memory_info()
        for resource, size in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(resource)[0]) != psutil.RLIM_INFINITY:
                yield limit - size


def _under_cgroups() -> Iterator[int]:
    """The limit of any group above this process's own holds for it too."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else ():
        _, controller, name = line.split(":", 2)
        if controller not in _CGROUP_NAMES:
            continue
        limit, use, cache = _CGROUP_NAMES[controller]
        group = PurePosixPath(name.lstrip("/"))
        for folder in (_CGROUPS / controller / each for each in (group, *group.parents)):
            with suppress(OSError, ValueError):  # it is not mounted here, or its limit is "max"
                left = int((folder / limit).read_text()) - int((folder / use).read_text())
                statistics = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield left + int(statistics.get(cache, 0))
