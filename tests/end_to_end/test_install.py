import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_wheel_works_outside_the_checkout_and_writes_nothing_beside_its_code(tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    shutil.copytree(ROOT, source, symlinks=True, ignore=shutil.ignore_patterns(".*", "runs", "build", "*.egg-info"))
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*build, "--wheel-dir", tmp_path, source], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    shutil.rmtree(source)
    installed = sorted(site.rglob("*"))
    work.mkdir()

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output([sys.executable, "-B", *arguments], cwd=work, env=environment, text=True)

    assert python("-c", "import asse_cli; print(asse_cli.__file__)").startswith(str(site))
    python("-m", "asse_cli", "init", "case1", "mine")
    python("-m", "asse_cli", "run", "mine/study.yaml", "--set", "fit.methods=[]", "--set", "solver.audit=0")
    assert "case9" in (work / "runs/study/report.html").read_text()
    assert sorted(site.rglob("*")) == installed
