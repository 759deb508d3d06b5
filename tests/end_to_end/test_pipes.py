"""The real command, when no one reads what it prints."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def shell(words, **streams):
    command = ["sh", "-c", f'"$0" -m asse_cli {words}', sys.executable]
    return subprocess.run(command, cwd=Path(__file__).parents[2], **streams)


def test_a_run_finishes_with_its_true_exit_code(study, closed_pipe):
    gate = {"events": {"sure": "cost > 0"}, "checks": {"max_risk": {"sure": 0.5}}}
    study.write(**gate, samples={"train": 0, "validation": 20}, fit={"methods": []})
    assert study.start(stdout=closed_pipe, stderr=closed_pipe).wait() == 5
    assert (study.run_dir / "report.html").exists()


@pytest.mark.parametrize(
    ("words", "code"), [("--help", 0), ("--version >&-", 0), ("nonsense 2>&1", 2), ("nonsense 2>/dev/full", 2)]
)
def test_so_does_any_other_command(closed_pipe, words, code):
    result = shell(words, stdout=closed_pipe, stderr=subprocess.PIPE)
    assert (result.returncode, result.stderr) == (code, b"")


def test_results_lost_to_a_full_disk_are_an_error():
    result = shell("--version >/dev/full", stderr=subprocess.PIPE)
    assert (result.returncode, b"No space left" in result.stderr) == (1, True)
