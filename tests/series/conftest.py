from itertools import count

import pytest

from asse_cli.config.inputs import Uncertainty
from asse_cli.uncertainty.history import read_history


def series_input(file, column=None, kind="injection", series=None, **keys):
    rating = {"rated_mw": 10} if kind in ("wind", "solar") else {}
    place = {} if "area" in keys or "gen" in keys else {"bus": 5}
    return {"kind": kind, **place, **rating, "series": {"file": file, "column": column, **(series or {})}, **keys}


@pytest.fixture(name="series")
def series_fixture():
    """The config of an input that reads a column."""
    return series_input


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a new name."""
    numbers = count(1)

    def save(content, suffix=".csv"):
        path = tmp_path / f"file{next(numbers)}{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(write):
    """The history of one column of a file, or of the file's content."""

    def read_one(content, column=None, kind="injection", history=None, keys=None, **options):
        file = write(content) if isinstance(content, str | bytes) else content
        inputs = {"x": series_input(file, column, kind, options, **(keys or {}))}
        return read_history(Uncertainty(inputs=inputs, history=history or {}))

    return read_one


@pytest.fixture
def join(write):
    """The history of several files, each given as its content and the keys of its series."""

    def read_all(*files, **history):
        inputs = {f"s{i}": series_input(write(content), series=options) for i, (content, options) in enumerate(files)}
        return read_history(Uncertainty(inputs=inputs, history=history))

    return read_all
