"""A real `dask scheduler` and `dask worker` processes, on the loopback address."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CASE_2 = {"extends": str(ROOT / "cases/case2.yaml"), "outputs": ["pg_5", "cost"]}


@pytest.fixture
def dask(tmp_path):
    """Starts a Dask command in a folder of its own, and kills it after the test."""
    processes = []

    def start(*arguments, code=ROOT):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": str(code)}
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def scheduler(dask, tmp_path):
    file = tmp_path / "scheduler.json"
    dask("scheduler", "--port", "0", "--scheduler-file", str(file))
    for _ in range(600):
        if file.exists() and file.read_text().endswith("}"):
            return json.loads(file.read_text())["address"]
        time.sleep(0.1)
    pytest.fail("the scheduler did not start")


def worker(dask, scheduler, **options):
    return dask("worker", scheduler, "--nthreads", "1", "--no-nanny", **options)


def test_a_worker_that_dies_loses_nothing(study, twin, dask, scheduler):
    doomed, _ = worker(dask, scheduler), worker(dask, scheduler)
    keys = CASE_2 | {"samples": {"train": 100, "validation": 30_000}}
    twin.write(**keys)()
    process = study.write(**keys).start("run", f"solver.scheduler={scheduler}")
    while process.poll() is None and not any(study.run_dir.glob("checkpoints/solves/*/*training/*.arrow")):
        time.sleep(0.02)
    time.sleep(0.5)
    doomed.kill()
    assert not (study.run_dir / "solutions.parquet").exists()
    stderr = process.communicate(timeout=180)[1]
    assert process.returncode == 0, stderr
    assert study.tables() == twin.tables()


@pytest.mark.slow
def test_a_local_cluster(study, twin):
    process = study.start("run", "solver.scheduler=local")
    stderr = process.communicate(timeout=180)[1]
    assert process.returncode == 0, stderr
    twin()
    assert study.tables() == twin.tables()


def test_a_worker_with_other_code_is_refused(study, dask, scheduler, tmp_path):
    shutil.copytree(ROOT / "asse_cli", tmp_path / "other/asse_cli")
    with (tmp_path / "other/asse_cli/errors.py").open("a") as file:
        file.write("# changed\n")
    worker(dask, scheduler, code=tmp_path / "other")
    process = study.start("run", f"solver.scheduler={scheduler}")
    assert "a Dask worker has another version" in process.communicate(timeout=120)[1]
    assert process.returncode == 2


def test_an_unreachable_scheduler_is_a_clear_error(study, monkeypatch):
    monkeypatch.setattr("asse_cli.stages.workers.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = study("run", f"solver.scheduler=tcp://127.0.0.1:{closed.getsockname()[1]}", code=2)
    assert "solver.scheduler: cannot reach a Dask scheduler" in result.stderr
