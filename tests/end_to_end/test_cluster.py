"""A real `dask scheduler` and `dask worker` processes, on the loopback address."""

import json
import logging
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from asse_cli.errors import ConfigError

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
    return start_scheduler(dask, tmp_path / "scheduler.json")


def start_scheduler(dask, file, *arguments, **options):
    dask("scheduler", "--port", "0", "--scheduler-file", str(file), *arguments, **options)
    for _ in range(600):
        if file.exists() and file.read_text().endswith("}"):
            return json.loads(file.read_text())["address"]
        time.sleep(0.1)
    pytest.fail("the scheduler did not start")


def worker(dask, scheduler, **options):
    return dask("worker", scheduler, "--nthreads", "1", "--no-nanny", **options)


def test_work_goes_on_after_a_worker_dies_and_gives_the_same_tables(study, default_run, dask, tmp_path):
    """The scheduler and the worker that stays are threads of this process, which has loaded the kernels already."""
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None, **local) as ours:
        doomed = worker(dask, ours.scheduler_address)
        ours.wait_for_workers(2, timeout=120)
        with connect(ours.scheduler_address) as cluster:
            results = cluster.map(abs, range(0, -40, -1))
            first = next(results)
            doomed.kill()
            assert [first, *results] == list(range(40))
        study("run", f"solver.scheduler={ours.scheduler_address}")
    assert study.tables() == default_run.tables()


@pytest.mark.slow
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
    assert "a Dask worker has another version" in study("run", f"solver.scheduler={scheduler}", code=2).stderr


def test_an_unreachable_scheduler_is_a_clear_error(study, monkeypatch):
    monkeypatch.setattr("asse_cli.pipeline.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = study("run", f"solver.scheduler=tcp://127.0.0.1:{closed.getsockname()[1]}", code=2)
    assert "solver.scheduler: cannot reach a Dask scheduler" in result.stderr


def connect(address, workers=1):
    from asse_cli.pipeline.cluster import connected

    return connected(address, workers)


def test_a_scheduler_without_asse_is_named(dask, tmp_path):
    (tmp_path / "bare").mkdir()
    (tmp_path / "bare/asse_cli.py").write_text("raise ModuleNotFoundError('No module named asse_cli')")
    address = start_scheduler(dask, tmp_path / "scheduler.json", code=tmp_path / "bare")
    with pytest.raises(ConfigError, match="the Dask scheduler cannot import asse"), connect(address):
        pass


def test_tls_without_settings_is_named_and_log_levels_are_left_alone(caplog):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        attempt = connect(f"tls://127.0.0.1:{closed.getsockname()[1]}")
        caplog.set_level(logging.INFO, "distributed")
        with pytest.raises(ConfigError, match="needs TLS certificates"), attempt:
            pass
    assert logging.getLogger("distributed").level == logging.INFO


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_the_advice_on_tls_works(study, dask, tmp_path):
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    subprocess.run([*request, "-out", cert, "-keyout", key], check=True, capture_output=True)
    tls = ["--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key]
    address = start_scheduler(dask, tmp_path / "scheduler.json", *tls)
    dask("worker", address, "--nthreads", "1", "--no-nanny", *tls)
    study.write(samples={"train": 0, "validation": 20}, fit={"methods": []})
    names = re.findall(r"DASK_\w+", study("run", f"solver.scheduler={address}", code=2).stderr)
    settings = dict(zip(names, (cert, cert, key), strict=True))
    process = study.start("run", f"solver.scheduler={address}", env=os.environ | settings)
    stderr = process.communicate(timeout=180)[1]
    assert process.returncode == 0, stderr


@pytest.mark.slow
@pytest.mark.parametrize(("allowed", "message"), [("0", "A task killed each Dask worker"), ("3", "They died or left")])
def test_a_task_that_kills_its_workers_is_named(dask, tmp_path, monkeypatch, allowed, message):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", allowed)
    address = start_scheduler(dask, tmp_path / "scheduler.json")
    worker(dask, address)
    with connect(address) as cluster:
        assert list(cluster.map(abs, [-1])) == [1]
        monkeypatch.setattr("asse_cli.pipeline.cluster.WORKER_WAIT_SECONDS", 0)
        with pytest.raises(ConnectionError, match=f"{message}.*memory"):
            list(cluster.map(os._exit, [1]))


@pytest.mark.slow
def test_a_script_with_a_local_cluster_is_told_of_the_guard(study):
    study.write(samples={"train": 0, "validation": 20}, fit={"methods": []})
    call = "api.run('study.yaml', overrides=['solver.scheduler=local', 'solver.workers=1'])"

    def run(guard):
        (study.folder / "script.py").write_text(f"from asse_cli import api\n{guard} {call}")
        options = {"env": os.environ | {"PYTHONPATH": str(ROOT)}, "capture_output": True, "text": True}
        return subprocess.run([sys.executable, "script.py"], cwd=study.folder, timeout=180, **options)

    (advice,) = re.findall("`(if .*)`", run("if True:").stderr.splitlines()[-1])
    assert run(advice).returncode == 0
