import pytest

from benchmarks.bench import Bench


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path / "no public files", tmp_path, quick=True)
