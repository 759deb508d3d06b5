from types import SimpleNamespace

import numpy as np
import pytest

from asse_cli.stages.evaluating.year import hours_a_year


@pytest.mark.parametrize(
    ("start", "end", "months", "hours", "expected"),
    [
        ("2020-01-01", "2021-01-01", None, None, 8784),
        ("2021-01-01", "2023-01-01", None, None, 8760),
        ("2020-01-01", "2020-01-17", None, None, 8760),
        ("2020-02-01", "2020-03-01", [2], None, 696),
        ("2021-06-01", "2021-09-01", [6, 7, 8], [11, 12], 184),
    ],
)
def test_the_hours_that_a_series_stands_for(start, end, months, hours, expected):
    history = SimpleNamespace(time=np.arange(start, end, dtype="datetime64[h]"), step_hours=1)
    config = SimpleNamespace(history=SimpleNamespace(months=months, hours=hours))
    assert hours_a_year(config, history) == pytest.approx(expected)
