"""The smallest grid on which limits can conflict."""

from dataclasses import replace

import numpy as np

from asse_cli.grid.network import with_cost_curve
from asse_cli.grid.read import read_case
from tests.solvers.samples import edited


def two_buses():
    """A generator at 20 $/MWh feeds 50 MW and 20 MVAr through 0.02 + 0.06j p.u."""
    network = read_case("case9")
    for part, count in (("buses", 2), ("generators", 1), ("branches", 1)):
        equipment = getattr(network, part)
        first = {name: column[:count] for name, column in vars(equipment).items() if column is not None}
        network = replace(network, **{part: replace(equipment, **first)})
    network = edited(edited(network, "buses", [1], pd_mw=50, qd_mvar=20), "generators", pmin_mw=0)
    return with_cost_curve(edited(network, "branches", to_bus=1, r=0.02, x=0.06, rate_mva=np.inf), (20, 0))
