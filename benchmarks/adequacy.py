"""Generating adequacy by exact convolution, as a truth for studies with outages."""

from collections.abc import Sequence

import numpy as np

from asse_cli.arrays import Floats

# Without its cable's charging, the reactor at bus 6 of RTS-79 would cost load near the peak, so that goes too.
GENERATORS_ALONE = [
    {"branch": "all", "r": 0, "b": 0, "rateA": 0},
    {"gen": "all", "pmin": 0, "qmin": -999, "qmax": 999},
    {"bus": "all", "bs": 0, "vmin": 0.7},
]


def exact_indices(pmax_mw: Sequence[float], probabilities: Sequence[float], demand_mw: Floats) -> tuple[float, float]:
    """The LOLP and the EPNS over equally likely demands, from the capacity outage table of units in whole MW."""
    table = np.ones(1)  # the probability of each MW available
    for size, chance in zip(pmax_mw, probabilities, strict=True):
        table = chance * np.pad(table, (0, int(size))) + (1 - chance) * np.pad(table, (int(size), 0))
    short = np.ceil(demand_mw - 1e-3).astype(int).clip(1, len(table)) - 1  # the most MW that fall short
    lolp, available = np.cumsum(table)[short], np.cumsum(table * np.arange(len(table)))[short]
    return float(lolp.mean()), float((demand_mw * lolp - available).mean())
