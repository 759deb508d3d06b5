"""`asse_cli.api` inside somebody's own program."""

import logging
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from asse_cli import api

PYPOWER = ["solver={backend: pypower, workers: 2}", "samples={train: 0, validation: 2}", "fit.methods=[]"]
AUDIT = ["solver={audit: 40, workers: 2}", "samples.validation=40"]  # enough to be given to processes
SCRIPT = """
from asse_cli import api
print("started")
for stage in ("sample", "solve-opf"):
    outcome = api.run_stage(stage, "study.yaml", overrides={overrides})
print(outcome.trusted)
"""


def children():
    listed = (file.read_text() for file in Path("/proc/self/task").glob("*/children"))
    return set(map(int, " ".join(listed).split()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "overrides"),
    [
        (["script.py"], PYPOWER),
        (["script.py"], AUDIT),
        (["-"], PYPOWER),
        (["-c", "exec(open(0).read())"], AUDIT),
    ],
)
def test_a_script_needs_no_main_guard(tiny, arguments, overrides):
    script = SCRIPT.format(overrides=overrides)
    (tiny.folder / "script.py").write_text(script)
    options = {"cwd": tiny.folder, "env": os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}, "timeout": 300}
    done = subprocess.run([sys.executable, *arguments], input=script, capture_output=True, text=True, **options)
    assert (done.stdout, done.stderr) == ("started\nTrue\n", "")


@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="there is no list of child processes")
def test_a_worker_that_dies_is_noticed_and_its_solves_are_kept(tiny):
    others, sets = children(), [*PYPOWER, "solver.workers=1", "samples.validation=30"]

    def kill_the_worker(*_):
        for worker in children() - others:
            os.kill(worker, signal.SIGKILL)

    with pytest.raises(ChildProcessError, match=r"worker process died.*signal 9.*solver\.workers"):
        api.run(tiny.config, run_dir=tiny.run_dir, overrides=sets, progress=kill_the_worker)
    assert children() <= others
    assert any(tiny.run_dir.glob("checkpoints/solves/*/*/*.arrow"))


@pytest.mark.parametrize("level", [logging.WARNING, logging.INFO])
def test_the_callers_log_level_holds_and_the_runs_log_is_complete(tiny, caplog, level):
    caplog.set_level(level, "asse_cli")
    caplog.handler.setLevel(logging.NOTSET)
    levels = set()

    def stop(*_):
        levels.add(logging.getLogger("asse_cli").level)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        api.run(tiny.config, run_dir=tiny.run_dir, progress=stop)
    assert levels == {level}
    assert all(record.levelno >= level for record in caplog.records)
    assert ("sample: 20 training" in caplog.text) == (level == logging.INFO)
    log = (tiny.run_dir / "run.log").read_text()
    assert (log.count("INFO sample: 20 training"), log.count("DEBUG stopped")) == (1, 1)
