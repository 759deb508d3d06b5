import numpy as np
import pytest

from asse_cli.config.schema import Enrichment
from asse_cli.study.enrichment import reason_to_stop


@pytest.mark.parametrize(
    ("errors", "room", "outcome"),
    [
        ([[1e-5, 0]], 0, "target_met"),
        ([[1e-5, 1e-3]], 100, None),
        ([[1e-5, 1e-3]], 0, "budget_spent"),
        ([[1e-3], [2e-3]], 100, None),
        ([[1e-3], [2e-3], [5e-4]], 100, None),
        ([[1e-3], [2e-3], [0.99e-3]], 100, "stalled"),
        ([[1e-2, 1e-3], [1e-3, 1e-3], [1e-5, 1e-3]], 100, "stalled"),
    ],
)
def test_reasons_to_stop(errors, room, outcome):
    assert reason_to_stop(Enrichment(target=1e-4), np.array(errors), room) == outcome
