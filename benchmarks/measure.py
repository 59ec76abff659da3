"""Timing, and a description of the machine."""

import os
import platform
import re
import time
from importlib.metadata import version
from pathlib import Path

from llvmlite import binding


def best_of(rounds, *functions):
    """Run the functions in turn, after one untimed call each, and return each one's best time."""
    times = [[] for _ in functions]
    for _ in range(rounds + 1):
        for function, record in zip(functions, times, strict=True):
            start = time.perf_counter()
            result = function()
            record.append(time.perf_counter() - start)
            del result
    return [min(record[1:]) for record in times]


def describe_machine(*packages):
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    target = os.environ.get("NUMBA_CPU_NAME", binding.get_host_cpu_name())
    print(
        f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores, code for {target}"
    )
    names = ("numpy", "numba", "astropy", *packages)
    print(f"Python {platform.python_version()}, " + ", ".join(f"{n} {version(n)}" for n in names))
