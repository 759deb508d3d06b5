"""The time and memory of an `asse` command, in a process of its own."""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.bench import ROOT, Bench

POLL_SECONDS = 0.05
GIB = 2**30


@dataclass(frozen=True)
class Usage:
    seconds: float  # on the clock, from the interpreter's start
    processor_seconds: float  # of the process and its children
    gib: float  # the most that the process and its children held together


def asse_run(bench: Bench, config: Path, environment: Mapping[str, str] = {}) -> Usage:
    """`asse run` in a new run directory."""
    return asse("run", config, "--run-dir", bench.new_folder(), environment=environment)


def warm_up(bench: Bench) -> None:
    """Compile whatever the cache lacks, so that no later command's time or memory includes the compiler's."""
    asse_run(bench, small_study(bench, ["asse", "asse-grad"]))


def small_study(bench: Bench, methods: list[str]) -> Path:
    return bench.config("cases/case1", samples={"train": 100, "validation": 100}, fit={"methods": methods})


def asse(*arguments: str | Path, environment: Mapping[str, str] = {}, exit_codes: Container[int] = (0,)) -> Usage:
    """Any other exit code is an error."""
    with tempfile.TemporaryFile("w+") as output:
        started, spent, peak = time.perf_counter(), _children_seconds(), 0
        command = [sys.executable, "-m", "asse_cli", *arguments]
        with psutil.Popen(command, cwd=ROOT, env={**os.environ, **environment}, stdout=output, stderr=output) as child:
            while child.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    peak = max(peak, sum(map(_peak_bytes, [child, *child.children(recursive=True)])))
                time.sleep(POLL_SECONDS)
        if child.returncode not in exit_codes:
            output.seek(0)
            raise subprocess.SubprocessError(f"exit code {child.returncode}:\n{output.read()}")
    return Usage(time.perf_counter() - started, _children_seconds() - spent, peak / GIB)


def _children_seconds() -> float:
    """The processor time of all the descendants that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _peak_bytes(process: psutil.Process) -> int:
    """Linux keeps a high-water mark, so that no peak between two polls is lost. Elsewhere, the present size."""
    with suppress(OSError):
        if mark := re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process.pid}/status").read_text()):
            return 1024 * int(mark[1])
    return process.memory_info().rss
