"""Refuse a request that cannot fit in memory, before any of its work is done."""

import contextlib
import ctypes
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from .errors import Gauss2PosError

# A request for fewer bytes is not checked. Asking the system can take milliseconds, which is
# negligible only beside the time that it takes to fill this much memory.
SMALL_REQUEST = 2**28

_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")
# By a line's controller in /proc/self/cgroup, for versions 2 and 1: the files of the cap and of
# the use, and the prefix in memory.stat of the cached files, which give way when memory is short.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def _amounts(path: Path) -> dict[str, int]:
    """Return the bytes on lines such as ``MemFree: 12 kB``, or nothing if there is no such file."""
    amounts = {}
    with contextlib.suppress(OSError):
        for words in map(str.split, path.read_text(errors="replace").splitlines()):
            if len(words) > 1 and words[1].isdecimal():
                amounts[words[0].rstrip(":")] = int(words[1]) * (1024 if words[-1] == "kB" else 1)
    return amounts


def _on_machine() -> Iterator[int]:
    """Yield what the machine can still give, with its swap space."""
    if sys.platform == "win32":
        # MEMORYSTATUSEX is eight such words. It starts with its size, and ullAvailPageFile is
        # what this process may still commit.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):
            yield status[4]
    elif "MemAvailable" in (amounts := _amounts(_PROC / "meminfo")):
        yield amounts["MemAvailable"] + amounts.get("SwapFree", 0)
    else:  # macOS compresses and swaps other programs on demand, so all of its memory counts
        with contextlib.suppress(ValueError, OSError):
            if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
                yield pages * os.sysconf("SC_PAGE_SIZE")


def _under_rlimits() -> Iterator[int]:
    """Yield what is left under ``ulimit -v`` and ``ulimit -d``."""
    if sys.platform != "win32":
        import resource

        for kind, use in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield cap - _amounts(_PROC / "self/status").get(use, 0)


def _under_cgroups() -> Iterator[int]:
    """Yield what is left in the process's control group and in those above, as in a container."""
    try:
        lines = (_PROC / "self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        controller, _, name = line.partition(":")[2].partition(":")
        if controller not in _CGROUP_FILES:
            continue
        *files, prefix = _CGROUP_FILES[controller]
        own = Path(name.lstrip("/"))
        for folder in (_CGROUPS / controller / group for group in (own, *own.parents)):
            try:
                cap, use = (int((folder / file).read_text()) for file in files)
            except (OSError, ValueError):  # the group is out of view, or its cap is "max"
                continue
            stat = _amounts(folder / "memory.stat")
            yield cap - use + sum(stat.get(f"{prefix}{x}_file", 0) for x in ("active", "inactive"))


def available_memory() -> float:
    """Return the bytes that this process can still take, or infinity if the system does not say."""
    return max(min([math.inf, *_on_machine(), *_under_rlimits(), *_under_cgroups()]), 0)


def _in_words(size: float) -> str:
    if size < 10**9:
        return f"{size // 10**6:.0f} MB"
    return f"{size / 10**9:.1f} GB" if size < 10**11 else f"{int(size) // 10**9:,} GB"


def require_memory(size: float, what: str) -> None:
    """Refuse work that needs so many bytes. `what` is singular, as in "a sample of 9 orbits"."""
    if size >= SMALL_REQUEST and size > (available := available_memory()):
        raise Gauss2PosError(
            f"{what} needs about {_in_words(size)} of memory, but {_in_words(available)} is "
            "available; divide the work into smaller calls"
        )
