"""How much memory this process can still take, on its machine and in its container."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator

_UNKNOWN = 4 * 2**30
# For each version of cgroups: its mount, and the files of a limit and of its use. Past `memory.high` we would crawl.
_CGROUPS = (
    ("", "/sys/fs/cgroup", "memory.max", "memory.current"),
    ("", "/sys/fs/cgroup", "memory.high", "memory.current"),
    ("memory", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes"),
)


def _text(path: str) -> str:
    try:
        with open(path, "rb") as stream:
            return stream.read().decode("utf-8", "replace")
    except OSError:
        return ""


def _number(path: str, label: str = "") -> int | None:
    found = re.search(rf"(?m)^{label}\s*(\d+)", _text(path))
    return int(found[1]) if found else None


def _container_room(root: str) -> Iterator[int]:
    """What is left under the limit of our control group, and of each group above it."""
    groups = _text(root + "/proc/self/cgroup")
    for controller, mount, limit_file, usage_file in _CGROUPS:
        ours = re.search(rf"(?m)^\d+:{controller}:(.*)$", groups)
        parts = ours[1].strip("/").split("/") if ours else []
        for depth in range(len(parts) + 1):
            folder = "/".join([root + mount, *parts[:depth], ""])
            if (limit := _number(folder + limit_file)) is not None:
                cache = _number(folder + "memory.stat", "(?:total_)?inactive_file") or 0
                yield limit - (_number(folder + usage_file) or 0) + cache


def _address_room(root: str) -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - 1024 * (_number(root + "/proc/self/status", "VmSize:") or 0)


def _machine_room(root: str) -> int:
    if (available := _number(root + "/proc/meminfo", "MemAvailable:")) is not None:
        return 1024 * available
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    except (AttributeError, ValueError, OSError):
        return _UNKNOWN


def free_bytes(root: str = "") -> int:
    """The least room under any limit that applies. `root` is where `/proc` and `/sys` are found."""
    return max(2**24, min(_machine_room(root), *_container_room(root), *_address_room(root), sys.maxsize))
