"""Compile kernels with numba, and keep them in a disk cache that is never stale.

numba checks only the file that holds a cached function, so it keeps running an old caller after a kernel or a
constant in another file has changed. Each package therefore gets a cache folder named after a hash of all its sources.
The cache only saves time: an entry that is damaged is compiled again, and one that cannot be written is done without.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, serialize
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

SHARED = Path(__file__).with_name("simd")  # any kernel may use these, so they are a part of every hash

log = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and its machine code is cached on disk."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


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


class _KernelCache(caching.NullCache):  # type: ignore[misc]
    """A file for each signature and processor. It starts with a checksum, since damaged machine code may still run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._version = _source_hash(Path(function.__code__.co_filename).parent)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Machine code needs only numba's runtime. `context.refresh()` would also import and register all that
        # compiling needs, which takes longer than loading every kernel. The compiler does that for itself.
        rtsys.initialize(context)
        for folder in _folders(self._version):
            with suppress(OSError):
                content = (folder / self._name(signature, context.codegen())).read_bytes()
                checksum, entry = content[:32], content[32:]
                if checksum == hashlib.sha256(entry).digest():
                    types, reduced = pickle.loads(entry)
                    if types == signature:  # two types may share a name
                        return CompileResult._rebuild(context, *reduced)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        entry = serialize.dumps((signature, result._reduce()))
        file = _folders(self._version)[-1] / self._name(signature, result.codegen)
        partial = file.with_suffix(f".{uuid.uuid4().hex}")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(entry).digest() + entry)
            partial.replace(file)
        except OSError as error:
            _note_once(file.parents[1], error.strerror)
        finally:
            with suppress(OSError):
                partial.unlink()

    def _name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        key = repr((function.__module__, function.__code__.co_firstlineno, closure, signature, codegen.magic_tuple()))
        return f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"


@cache
def _source_hash(package: Path) -> str:
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    for source in [Path(__file__), *sorted(SHARED.glob("*.py")), *sorted(package.rglob("*.py"))]:
        digest.update(source.read_bytes())
    return f"{package.name}-{digest.hexdigest()[:16]}"


@cache
def _folders(version: str) -> list[Path]:
    """The usual places, up to the first that can be written to. Those before it may still be read."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111, never raises
    folders = []
    for root in (os.environ.get("ASSE_CACHE_DIR"), os.environ.get("NUMBA_CACHE_DIR"), user_cache / "asse"):
        if root:
            folders.append(Path(root, version).absolute())
            if _is_writable(folders[-1]):
                break
    return folders


@cache
def _note_once(root: Path, reason: str) -> None:
    fix = "Set ASSE_CACHE_DIR to a folder that can be written to"
    log.warning("Compiled code cannot be kept in %s (%s), so the next run compiles it again. %s.", root, reason, fix)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
