from types import SimpleNamespace

import numpy as np
import pytest

from asse_cli.estimation.year import hours_a_year, period_hours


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
    config = SimpleNamespace(history=SimpleNamespace(months=months, hours=hours, hours_per_year=None))
    assert hours_a_year(config, history) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("end", "every", "hours", "expected"),
    [
        ("2022-01-01", 1, 8760, None),
        ("2022-01-01", 2, 8760, None),
        ("2021-02-01", 1, 8760, 744),
        ("2022-01-01", 12, 730, 730),
    ],
)
def test_only_a_whole_year_is_called_one(end, every, hours, expected):
    class Steps(SimpleNamespace):
        def __len__(self):
            return len(self.time)

    history = Steps(time=np.arange("2021-01-01", end, every, dtype="datetime64[h]"), step_hours=1)
    assert period_hours(history, hours) == expected
