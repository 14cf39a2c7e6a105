"""Timing contenders in turn, and writing the tables."""

from __future__ import annotations

import cProfile
import os
import platform
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import psutil

from fem.files import write_text

FOLDER = Path(__file__).parents[1] / "results" / "benchmarks"
THREADS = int(os.environ.get("BENCHMARK_THREADS", "2"))
"""What every contender may use."""
_SETTLE_SECONDS = 0.15  # idle threads spin for a while, at the cost of whoever runs next
Value = TypeVar("Value")


def in_turn(
    contenders: Mapping[str, Callable[[], Value]], rounds: int = 5, repeats: int = 1
) -> dict[str, tuple[float, Value]]:
    """Each one's best wall time and last value. They alternate, so that a slow spell of the machine hits all alike.

    A short run needs `repeats` in a row to be warm: after the pause, its threads and caches are cold.
    """
    best: dict[str, tuple[float, Value]] = {}
    for _ in range(rounds):
        for name, run in contenders.items():
            time.sleep(_SETTLE_SECONDS)
            for _ in range(repeats):
                started = time.perf_counter()
                value = run()
                seconds = time.perf_counter() - started
                best[name] = min(seconds, best[name][0]) if name in best else seconds, value
    return best


def profiled(run: Callable[[], object], stages: Mapping[str, Sequence[str]], rounds: int = 5) -> dict[str, float]:
    """Each stage's best seconds. It names functions as module.function, with what they call, or a module's own code."""
    found = []
    for _ in range(rounds):
        profiler, seconds = cProfile.Profile(), defaultdict[str, float](float)
        profiler.runcall(run)
        for entry in profiler.getstats():
            if not isinstance(entry.code, str):
                module = Path(entry.code.co_filename).stem
                seconds[f"{module}.{entry.code.co_qualname}"] += entry.totaltime
                seconds[module] += entry.inlinetime
        found.append({stage: sum(seconds[name] for name in names) for stage, names in stages.items()})
    return {stage: min(own[stage] for own in found) for stage in stages}


def peak_memory() -> int:
    """Of this process, in bytes, on Linux. getrusage would give the parent's peak if that was higher."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def verdict(ratio: float, must: float, aim: float) -> str:
    """For a ratio that should be small."""
    return "aim met" if ratio <= aim else "met, aim missed" if ratio <= must else "MISSED"


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    models = [line for line in cpuinfo.read_text().splitlines() if "model name" in line] if cpuinfo.exists() else []
    processor = models[0].partition(": ")[2] if models else platform.processor()
    memory = psutil.virtual_memory().total / 2**30
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}"


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """Numbers get three digits."""
    cells = [[f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *cells])


def write_page(
    name: str, title: str, *blocks: str, points: Mapping[str, Sequence[tuple[float, float]]] | None = None
) -> None:
    """results/benchmarks/NAME.md from paragraphs and tables. `points` are each contender's (error, seconds)."""
    made = f"Made by `python -m benchmarks.{name}` on {machine()}, with up to {THREADS} threads for each contender."
    plot = [f"![Time against error]({name}.png)"] if points else []
    page = "\n\n".join([f"# {title}", *blocks, *plot, made]) + "\n"
    write_text(FOLDER / f"{name}.md", page)
    print(page)
    if points:
        _plot(FOLDER / f"{name}.png", title, points)


def _plot(path: Path, title: str, points: Mapping[str, Sequence[tuple[float, float]]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for (name, own), marker in zip(points.items(), "osD^vP", strict=False):
        axes.loglog(*zip(*own, strict=True), marker=marker, label=name)
    axes.set(xlabel="relative error", ylabel="time (s)", title=title)
    axes.invert_xaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)
