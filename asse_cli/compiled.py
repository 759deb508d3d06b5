"""Compile kernels with numba, and keep them in a disk cache that is never stale.

numba checks only the file that holds a cached function, so it keeps running an old caller after a kernel or a
constant in another file has changed. Each package therefore gets a cache folder named after a hash of all its sources.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and its machine code is cached on disk."""
    package = Path(function.__code__.co_filename).parent
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_root() / _source_hash(package))  # read once, when the function is decorated
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function))
    finally:
        numba.config.CACHE_DIR = users_choice


def step(function: Function) -> Function:
    """Compile a function that only kernels call. With no Python wrapper it compiles much faster.

    It is cached as a part of the kernels that call it. Calling it from Python would crash the interpreter, so a test
    reaches it through a small kernel of its own.
    """
    compile_ = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return cast(Function, compile_(function))


@contextmanager
def on_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once, when a kernel is first found missing from the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        announced = False

        def on_start(self, started: event.Event) -> None:
            if not self.announced and started.data["dispatcher"].py_func.__module__.startswith(__package__):
                self.announced = True
                announce()

        def on_end(self, ended: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@cache
def _source_hash(package: Path) -> str:
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    for source in [Path(__file__), *sorted(package.rglob("*.py"))]:
        digest.update(source.read_bytes())
    return f"{package.name}-{digest.hexdigest()[:16]}"


@cache
def _cache_root() -> Path:
    """The first of the usual places that can be written to, or else a new temporary folder."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111, never raises
    for choice in (os.environ.get("ASSE_CACHE_DIR"), os.environ.get("NUMBA_CACHE_DIR"), user_cache / "asse"):
        if choice and _is_writable(Path(choice)):
            return Path(choice).resolve()
    return Path(tempfile.mkdtemp(prefix="asse-"))


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
