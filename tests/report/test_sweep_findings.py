"""The sentences of a sweep's page, from figures whose order is known."""

import numpy as np
import pytest

from asse_cli.report.content import Curve, Sweep
from asse_cli.report.sweep import findings

UNSOLVED = (np.nan, np.nan, np.nan)


def finding(estimates, *, is_quantity):
    """Of a risk in percent, with a key at 6, 2 and 4."""
    quoted = np.array(estimates, float)
    curve = Curve("risk", "hot", "hot", "Probability", "%", ["mc"], quoted[None], quoted, [False] * 3)
    ((_, text),) = findings(Sweep(["inputs.pv.x"], [is_quantity], [[6], [2], [4]], 3, 1, [curve]))
    return text


@pytest.mark.parametrize(
    ("estimates", "is_quantity", "expected"),
    [
        ([(30, 29, 31), (10, 9, 11), (20, 19, 21)], True, "rises from 10.0% with pv.x = 2 to 30.0% with 6."),
        (
            [(10, 5, 15), (12, 7, 17), (11, 6, 16)],
            True,
            "falls from 12.0% with pv.x = 2 to 10.0% with 6. The intervals of the two overlap.",
        ),
        (
            [(30, 29, 31), (10, 9, 11), (11, 10, 12)],
            False,
            "is lowest with pv.x = 2, at 10.0%, and highest with 6, at 30.0%. "
            "The interval of the lowest overlaps that with 4.",
        ),
        (
            [UNSOLVED, (20, 19, 21), (10, 9, 11)],
            True,
            "is lowest with pv.x = 4, at 10.0%, and highest with 2, at 20.0%.",
        ),
        ([(0, 0, 2), (0, 0, 3), (0, 0, 2)], True, "is 0% throughout, but could be up to 3.00%."),
        ([UNSOLVED, (0, 0, 3), (0, 0, 2)], True, "is 0% wherever it is known, but could be up to 3.00%."),
    ],
)
def test_a_finding_says_what_the_figures_do(estimates, is_quantity, expected):
    assert finding(estimates, is_quantity=is_quantity) == expected
