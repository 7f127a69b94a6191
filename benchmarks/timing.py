"""Interleaved timing, and the line that says where it ran."""

import os
import platform
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path


def medians(jobs: dict[str, tuple[Callable[[], object], int]], rounds: int) -> dict[str, float]:
    """Seconds per call of each (job, calls per round). The jobs take turns, so drift hits all."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, (job, calls) in jobs.items():
            start = time.perf_counter()
            for _ in range(calls):
                job()
            times[name].append((time.perf_counter() - start) / calls)
    return {name: statistics.median(values) for name, values in times.items()}


def whole_command(line: str, **options: object) -> tuple[float, float]:
    """Seconds from the start of the process, and its peak memory in GiB."""
    start = time.perf_counter()
    process = subprocess.Popen(line.split(), stdout=subprocess.DEVNULL, **options)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0, line
    return time.perf_counter() - start, usage.ru_maxrss / 2**20


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-6:.3g} µs"


def print_ratio(times: dict[str, float], slow: str, fast: str) -> None:
    print(
        f"{slow}: {duration(times[slow])} / {fast}: {duration(times[fast])} "
        f"= {times[slow] / times[fast]:.3g}"
    )


def print_machine() -> None:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    print(
        f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores, "
        f"OMP_NUM_THREADS={os.environ.get('OMP_NUM_THREADS', 'unset')}, "
        f"Python {platform.python_version()}"
    )
