"""How much more memory this process can get before the system, a container or a batch job stops it."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

# Control groups of version 2 and 1: their folder, and what they call the limit, the use and the reclaimable part.
_CONTROL_GROUPS = {
    "": ("sys/fs/cgroup", "memory.max", "memory.current", "inactive_file"),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


@cache
def keep_freed_memory() -> None:
    """glibc returns freed blocks to the system until it has seen a larger one (mallopt(3), M_MMAP_THRESHOLD).

    A small solve then spends a twentieth of its time getting the same pages back. This block is never touched.
    """
    np.empty(30_000_000, np.uint8)


def control_group_room(root: Path = Path("/")) -> Iterator[float]:
    """Bytes left under each limit on this process's groups and their parents."""
    listing = root / "proc/self/cgroup"
    for line in listing.read_text().splitlines() if listing.is_file() else ():
        _, controllers, group = line.split(":", 2)
        if controllers not in _CONTROL_GROUPS:
            continue
        top, limit, usage, reclaimable = _CONTROL_GROUPS[controllers]
        own = Path(group.lstrip("/"))
        for folder in (root / top / part for part in (own, *own.parents)):
            with suppress(OSError, ValueError):  # no such group in a container, or the limit is "max"
                counts = dict(row.split() for row in (folder / "memory.stat").read_text().splitlines())
                used = int((folder / usage).read_text()) - int(counts.get(reclaimable, 0))
                yield int((folder / limit).read_text()) - used


def available_memory() -> float:
    import psutil

    room = [psutil.virtual_memory().available, *control_group_room()]
    if sys.platform != "win32":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, getattr(used, "data", used.rss))):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room.append(limit - taken)
    return float(max(min(room), 0))
