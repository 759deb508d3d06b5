from pathlib import Path

import pytest
from hypothesis import settings

from asse_cli.workers import Threads

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public grid and weather files beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("the public grid and weather files are not in ../shared")
    return SHARED


@pytest.fixture
def no_processes(monkeypatch):
    """PYPOWER works on a thread of this process, where it starts at once and a test's patches reach it."""
    monkeypatch.setattr("asse_cli.pipeline.executors.Processes", lambda workers: Threads(1))
