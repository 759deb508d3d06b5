import os
import subprocess
import sys
from pathlib import Path

CALLER = """
from asse_cli.compiled import kernel
from toy.inner import constant

@kernel
def outer():
    return constant() + 1

print(outer(), len(outer.stats.cache_hits))
"""
INNER = "from asse_cli.compiled import step\n@step\ndef constant():\n    return {}\n"


def test_the_cache_is_used_and_never_stale(tmp_path):
    """numba alone would keep running the cached caller after its callee, in another file, has changed."""
    package = tmp_path / "toy"
    package.mkdir()
    (package / "outer.py").write_text(CALLER)
    environment = {"ASSE_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(Path(__file__).parents[1])}

    def run(value):
        (package / "inner.py").write_text(INNER.format(value))
        command = [sys.executable, "-B", "-m", "toy.outer"]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | environment, text=True).split()

    assert [run(1), run(1), run(5)] == [["2", "0"], ["2", "1"], ["6", "0"]]
    assert sorted(file.name for file in package.iterdir()) == ["inner.py", "outer.py"]
