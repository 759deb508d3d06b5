import pytest

from asse_cli.config.inputs import Uncertainty
from asse_cli.grid.read import read_case
from asse_cli.uncertainty.build import build_inputs
from asse_cli.uncertainty.history import History, read_history
from tests.series.conftest import read, series_fixture, write  # noqa: F401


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
