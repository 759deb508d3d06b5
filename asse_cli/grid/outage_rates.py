"""The probability that equipment is out, from any of the ways in which reliability data gives it.

Each is the steady state of a component that is either up or down: the mean time down, over that of a whole cycle.
"""

import math
from collections.abc import Mapping

from asse_cli.errors import InputError

PROBABILITY = "outage_probability"
TIMES, RATES = ("mttf_h", "mttr_h"), ("outages_per_year", "duration_h")
OUTAGE_COLUMNS = (PROBABILITY, *TIMES, *RATES)
HOURS_A_YEAR = 8760
AGREEMENT = 0.05  # between two forms in one row, as a share: what rounding to two digits can do


def outage_probability(given: Mapping[str, float]) -> float | None:
    """From one row's numbers, none of them negative. None if it has no outage data."""
    found = {PROBABILITY: given[PROBABILITY]} if PROBABILITY in given else {}
    if given.keys() >= set(TIMES):
        up, down = (given[name] for name in TIMES)
        if up == 0 < down:
            raise InputError("mttf_h is 0, so it would never run. If it never fails, set mttr_h to 0 too")
        found[" with ".join(TIMES)] = down / (up + down) if down else 0.0
    if given.keys() >= set(RATES) or given.get(RATES[0]) == 0:
        down = given[RATES[0]] * given.get(RATES[1], 0.0)
        found[" with ".join(RATES)] = down / (HOURS_A_YEAR + down)
    if not found:
        for pair in (TIMES, RATES):
            for name, other in (pair, pair[::-1]):
                if name in given:
                    raise InputError(f"{name} needs {other} beside it. Add that, or give {PROBABILITY}")
        return None
    (form, probability), *others = found.items()
    for other, value in others:
        if not math.isclose(value, probability, rel_tol=AGREEMENT):
            problem = f"{form} gives a probability of {probability:.4g}, but {other} gives {value:.4g}"
            raise InputError(f"{problem}. Correct one, or read only one with `columns`")
    return probability
