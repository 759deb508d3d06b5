"""`checks.max_risk` for steps: each must pass, and the worst is named.

Since all must pass, a study with any step above the limit passes no more often than that step would alone (Berger's
intersection–union test, 1982). So the intervals need no widening for the number of steps.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from asse_cli.errors import counted, some
from asse_cli.estimation.checks import risks_above


def steps_above(limits: Mapping[str, float], steps: Sequence[tuple[str, Sequence[dict[str, Any]]]]) -> list[str]:
    """From each step's time and its rows of risks."""
    lines = []
    for name, limit in limits.items():
        failing = [(when, rows, found[0]) for when, rows in steps if (found := risks_above({name: limit}, rows))]
        if failing:
            worst, _, line = max(failing, key=lambda step: _severity(name, step[1]))
            lines.append(of_worst_step(line, [worst, *(when for when, _, _ in failing if when != worst)]))
    return lines


def of_worst_step(line: str, failing: Sequence[str]) -> str:
    """`line` is about the first of the failing steps."""
    worst, *others = failing
    more = f" It is above the limit at {counted(len(others), 'other step')} too: {some(others, 3)}." * bool(others)
    return f"The worst step is {worst}. {line}{more}"


def _severity(name: str, rows: Sequence[dict[str, Any]]) -> tuple[float, float]:
    """A risk that is not known comes first."""
    row = next((row for row in rows if row["event"] == name), {})
    high = row.get("high_with_failures")
    return (math.inf, math.inf) if high is None else (row["probability_with_failures"], high)
