"""Where and with what a figure was measured."""

import platform
import re
from datetime import date
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from asse_cli import __version__
from asse_cli.workers import worker_count

LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "pypower", "casadi", "scikit-learn", "distributed")


def occasion(seconds: float) -> str:
    cores = worker_count("auto")
    return f"Measured on {date.today()}, in {seconds:,.0f} s, on {cores} core{'s' * (cores > 1)}."


def machine() -> str:
    libraries = ", ".join(f"{name} {installed}" for name in LIBRARIES if (installed := _version(name)))
    software = f"asse {__version__}, Python {platform.python_version()}, {libraries}"
    return f"{_processor()} ({platform.system()}), with {software}."


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor() or platform.machine()


def _version(library: str) -> str | None:
    try:
        return version(library)
    except PackageNotFoundError:
        return None
