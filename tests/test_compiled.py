import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from asse_cli import compiled

CONSTANT = 0x123456789ABCDEF
CALLER = """
from asse_cli.compiled import kernel
from toy.inner import constant

@kernel
def outer():
    return constant() + 1

print(outer(), len(outer.stats.cache_hits))
"""
INNER = "from asse_cli.compiled import step\n@step\ndef constant():\n    return {}\n"


@pytest.fixture
def start(tmp_path):
    """Starts a process that prints a toy kernel's value, and whether it came from the cache."""
    package = tmp_path / "toy"
    package.mkdir()
    (package / "outer.py").write_text(CALLER)
    (package / "inner.py").write_text(INNER.format(1))
    environment = os.environ | {"ASSE_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(Path(__file__).parents[1])}
    command = [sys.executable, "-B", "-m", "toy.outer"]
    return lambda: subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True)


def printed(process):
    return process.communicate()[0].split()


def test_the_cache_is_used_and_never_stale(start, tmp_path):
    """numba alone would keep running the cached caller after its callee, in another file, has changed."""
    assert [printed(start()), printed(start())] == [["2", "0"], ["2", "1"]]
    (tmp_path / "toy/inner.py").write_text(INNER.format(5))
    assert printed(start()) == ["6", "0"]
    assert sorted(file.name for file in (tmp_path / "toy").iterdir()) == ["inner.py", "outer.py"]


@pytest.mark.slow
def test_a_cached_kernel_needs_nothing_that_only_compiling_loads(start, tmp_path):
    """Hashes, LAPACK and random numbers each call something outside the kernel's own machine code."""
    value = "{'a': 1}['a'] + int(np.linalg.solve(np.eye(2), np.ones(2)).sum() + np.random.random())"
    (tmp_path / "toy/inner.py").write_text("import numpy as np\n" + INNER.format(value))
    assert [printed(start()), printed(start())] == [["4", "0"], ["4", "1"]]


@pytest.mark.slow
def test_first_runs_at_the_same_time_leave_a_sound_cache(start):
    assert [printed(process)[0] for process in [start(), start(), start()]] == ["2"] * 3
    assert printed(start()) == ["2", "1"]


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Runs a toy kernel as a new process would, and tells whether it came from the cache."""
    for name, folder in (("ASSE_CACHE_DIR", "cache"), ("XDG_CACHE_HOME", "home")):
        monkeypatch.setenv(name, str(tmp_path / folder))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)

    def was_cached():
        compiled._folders.cache_clear()
        toy = compiled.kernel(add_a_constant)
        assert toy(1) == 1 + CONSTANT
        return bool(toy.stats.cache_hits)

    yield was_cached
    compiled._folders.cache_clear()


def add_a_constant(number):
    return number + CONSTANT


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: bytes(len(content)),
        lambda content: content.replace(CONSTANT.to_bytes(8, "little"), bytes(8)),  # still runs, to a wrong sum
    ],
)
def test_a_damaged_cache_mends_itself(fresh, tmp_path, damage):
    fresh()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [fresh(), fresh()] == [False, True]


def test_a_full_cache_is_done_without(fresh, tmp_path, caplog):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        assert [fresh(), fresh()] == [False, False]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caplog.text.count("cannot be kept") == 1
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_read_only_cache_is_read_and_the_next_place_is_written(fresh, tmp_path, monkeypatch):
    fresh()
    is_writable = compiled._is_writable  # root ignores a folder's mode
    monkeypatch.setattr(compiled, "_is_writable", lambda path: tmp_path / "home" in path.parents and is_writable(path))
    assert fresh()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(b"")
    assert [fresh(), fresh(), file.read_bytes()] == [False, True, b""]


def test_with_nowhere_to_write_the_advice_works(fresh, tmp_path, monkeypatch, caplog):
    for name in ("cache", "home"):
        (tmp_path / name).touch()
    assert [fresh(), fresh()] == [False, False]
    assert "Set ASSE_CACHE_DIR" in caplog.text
    monkeypatch.setenv("ASSE_CACHE_DIR", str(tmp_path / "other"))
    assert [fresh(), fresh()] == [False, True]
