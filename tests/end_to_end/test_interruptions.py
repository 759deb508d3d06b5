"""The real command, killed, interrupted and crowded."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
CASE_2 = {"extends": str(ROOT / "cases/case2.yaml"), "outputs": ["pg_5", "pg_19", "pg_20", "loss", "cost"]}


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def group_is_gone(process):
    """Whether nothing but unreaped zombies is left of the process group."""
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, group = stat.read_text().rpartition(")")[2].split()[:3]
        except OSError:
            continue
        if int(group) == process.pid and state != "Z":
            return False
    return True


def test_a_run_carries_on_from_what_a_kill_would_leave(study, twin, monkeypatch):
    """The directory is copied whenever a file is about to take its place."""
    keys = {
        "samples": {"train": 20, "validation": 20},
        "outputs": ["pg_1", "cost"],
        "fit": {"enrich": {"target": 1e-12, "step": 10, "max_train": 30}},
        "evaluate": {"samples": 500},
    }
    copies, replace = [], Path.replace

    def copy_and_replace(partial, target):
        copies.append(shutil.copytree(twin.run_dir, study.folder / f"run{len(copies)}"))
        return replace(partial, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_and_replace)
        twin.write(**keys)()
    assert len(copies) > 30
    for copy in copies[::9]:
        study.run_dir = copy
        study.write(**keys)()
        assert study.tables() == twin.tables()


@pytest.mark.slow
def test_kills_at_random_moments_change_nothing(study, twin):
    kills = 50
    keys = CASE_2 | {
        "samples": {"train": 200, "validation": 3000},
        "fit": {"enrich": {"target": 1e-12, "max_train": 300}},
    }
    twin.write(**keys)()  # also compiles, so that the timed run below does not
    started = time.monotonic()
    twin.start("run", "--force").communicate()
    duration, rng = time.monotonic() - started, np.random.default_rng(kills)
    study.write(**keys)
    for kill, share in enumerate((np.arange(kills) + rng.random(kills)) / kills):
        study.run_dir = study.folder / f"run{kill}"
        process = study.start()
        time.sleep(share * duration)
        process.kill()
        process.communicate()
        study()
        assert study.tables() == twin.tables()


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGTERM, 143), pytest.param(signal.SIGINT, 130, marks=pytest.mark.slow)]
)
def test_an_interrupted_run_keeps_its_solves_and_its_lock_blocks_only_while_it_lives(study, asse, number, code):
    study.write(**CASE_2, samples={"train": 0, "validation": 300_000}, fit={"methods": []})
    process = study.start("run", "solver.workers=1")
    wait_until(lambda: any(study.run_dir.glob("checkpoints/solves/*/*/*.arrow")))
    assert f"process {process.pid} on" in study(code=4).stderr
    status = json.loads(asse("status", "--run-dir", study.run_dir, "--json").stdout)
    assert str(process.pid) in status["holder"]
    assert [stage["state"] for stage in status["stages"].values()][:3] == ["done", "partial", "missing"]
    process.send_signal(number)
    assert "Finished work is kept" in process.communicate(timeout=20)[1]
    assert process.returncode == code
    study("run", "samples.validation=300")
    assert study.details("solve-opf")["reused"] == 300
    assert "stopped" in (study.run_dir / "run.log").read_text()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_process_is_left_behind(number):
    script = """
import time
from asse_cli.pipeline.executors import Processes
try:
    for _ in Processes(2).map(time.sleep, [0, 0, 100, 100]):
        print(flush=True)
except KeyboardInterrupt:
    pass
"""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, **options) as process:
        assert [process.stdout.readline() for _ in range(2)] == [b"\n"] * 2
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        assert process.communicate(timeout=20)[1] == b""
    wait_until(lambda: group_is_gone(process), 20)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_nor_is_one_of_a_run_on_pypower(study, number):
    process = study.start("run", "solver.backend=pypower")
    wait_until(lambda: any(study.run_dir.glob("checkpoints/solves/*/*/*.arrow")))
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    assert "Traceback" not in process.communicate(timeout=20)[1]
    wait_until(lambda: group_is_gone(process), 20)


def test_a_full_disk_exits_1_and_the_same_command_carries_on(study, default_run):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        assert "Traceback" not in study(code=1).stderr
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    study()
    assert study.tables() == default_run.tables()
    assert not list(study.run_dir.rglob("*partial"))


@pytest.mark.parametrize(("number", "code"), [(signal.SIGTERM, 143), (signal.SIGINT, 130)])
def test_a_signal_is_obeyed_inside_compiled_code(number, code):
    script = """
import hashlib
from asse_cli.cli import signals
signals.GRACE_SECONDS = 0.1
with signals.interruptible():
    print(flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)
"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        time.sleep(0.1)
        process.send_signal(number)
        try:
            assert process.wait(timeout=20) == code
        finally:
            process.kill()
