from itertools import count

import pytest

from asse_cli.config.inputs import Uncertainty
from asse_cli.grid.read import read_case
from asse_cli.uncertainty.build import build_inputs
from asse_cli.uncertainty.history import History, read_history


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


@pytest.fixture(scope="session")
def case9():
    return read_case("case9")


@pytest.fixture(scope="session")
def build(case9):
    """Inputs as a later stage gets them: from a config and a history that have both been stored."""

    def build_all(inputs, network=case9, **keys):
        written = Uncertainty(inputs=inputs, **keys)
        uncertainty = Uncertainty.model_validate(written.model_dump(mode="json"))
        assert uncertainty == written
        history = read_history(uncertainty)
        return build_inputs(uncertainty, network, history and History.from_table(history.to_table()))

    return build_all
