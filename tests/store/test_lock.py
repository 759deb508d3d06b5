"""The lock, on a file system with `flock` and on those without."""

import errno
import fcntl
import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from asse_cli.errors import RunDirectoryBusy
from asse_cli.store import lease
from asse_cli.store.lock import HOLDER, LOCK, holder_of, holding

HOLD = """
import errno, fcntl, pathlib, socket, sys
from asse_cli.store import lease, lock

def flock(*_):
    raise OSError(errno.ENOSYS, "no flock")

fcntl.flock, socket.gethostname = flock, lambda: sys.argv[2]
lease.BEAT_SECONDS = lease.SETTLE_SECONDS = 0.02
with lock.holding(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def no_flock(monkeypatch, request):
    def flock(*_):
        raise OSError(getattr(request, "param", errno.ENOSYS), "no flock")

    monkeypatch.setattr(fcntl, "flock", flock)
    for name, seconds in (("BEAT_SECONDS", 0.02), ("SETTLE_SECONDS", 0.02), ("LEASE_SECONDS", 0.5)):
        monkeypatch.setattr(lease, name, seconds)


def holder(folder, host):
    command = [sys.executable, "-c", HOLD, folder, host]
    process = subprocess.Popen(command, cwd=Path(__file__).parents[2], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    process.stdout.readline()
    return process


def assert_held(folder, by):
    assert by in holder_of(folder)
    with pytest.raises(RunDirectoryBusy, match=by), holding(folder):
        pass


def assert_one_at_a_time(folder):
    for _ in range(2):
        assert holder_of(folder) is None
        with holding(folder):
            assert_held(folder, f"process {os.getpid()} on")


def test_one_at_a_time(tmp_path):
    assert_one_at_a_time(tmp_path)


@pytest.mark.parametrize("no_flock", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], indirect=True)
def test_one_at_a_time_without_flock(tmp_path, no_flock):
    assert_one_at_a_time(tmp_path)


def test_a_holder_on_this_machine_blocks_even_while_suspended_but_not_once_dead(tmp_path, no_flock, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 1000)
    with holder(tmp_path, socket.gethostname()) as process:
        process.send_signal(signal.SIGSTOP)
        try:
            assert_held(tmp_path, f"process {process.pid} on")
        finally:
            process.kill()
    assert_one_at_a_time(tmp_path)


def test_a_holder_on_another_machine_blocks_until_it_falls_silent(tmp_path, no_flock, caplog):
    with holder(tmp_path, "node7") as process:
        assert_held(tmp_path, "on node7")
        process.kill()
    with holding(tmp_path):
        assert "taken over" in caplog.text


@pytest.mark.parametrize("pid", [os.getpid(), os.getppid()], ids=["own", "another's"])
def test_a_dead_holders_number_may_be_reused(tmp_path, no_flock, pid):
    (tmp_path / LOCK).write_text(f"{pid}\n")
    (tmp_path / HOLDER).write_text(f"process {pid} on {socket.gethostname()}, since long ago")
    assert_one_at_a_time(tmp_path)


def test_of_several_that_find_a_dead_holder_one_takes_over(tmp_path, no_flock, monkeypatch):
    monkeypatch.setattr(lease, "SETTLE_SECONDS", 0.2)
    (tmp_path / LOCK).write_text("left behind")
    all_have_tried = threading.Barrier(4, timeout=20)

    def wins(_):
        try:
            with holding(tmp_path):
                return all_have_tried.wait() >= 0
        except RunDirectoryBusy:
            return all_have_tried.wait() < 0

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(wins, range(4))) == 1
