import os
import subprocess
import sys
from pathlib import Path

import pytest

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


def test_first_runs_at_the_same_time_leave_a_sound_cache(start):
    assert [printed(process)[0] for process in [start(), start(), start()]] == ["2"] * 3
    assert printed(start()) == ["2", "1"]
