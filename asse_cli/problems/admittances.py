"""The branches of a network as two-ports."""

import numpy as np
from numpy.typing import NDArray

from asse_cli.errors import InputError
from asse_cli.grid.network import Network
from asse_cli.problems.breakers import series_impedances


def end_admittances(network: Network) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """y_near and y_far in p.u., each (2, branches in service): for the from ends, and for the to ends.

    The current that enters an end is y_near·V_near + y_far·V_far. A branch is an ideal transformer at its from end,
    then a π section.
    """
    branches = network.branches
    rows = np.flatnonzero(branches.in_service)
    impedance, is_loop = series_impedances(network)[rows], (branches.from_bus == branches.to_bus)[rows]
    for faulty, fault in ((is_loop, "joins a bus to itself"), (impedance == 0, "has no impedance")):
        if faulty.any():
            raise InputError(f"{network.name}: branch {rows[faulty][0] + 1} {fault}; mend it, or switch it off")
    series, ratio = 1 / impedance, branches.tap[rows] * np.exp(1j * np.radians(branches.shift_deg[rows]))
    own = series + 0.5 * (branches.g[rows] + 1j * branches.b[rows])
    y_near = np.array([own / abs(ratio) ** 2, own]) + branches.end_shunts[:, rows]
    return y_near, np.array([-series / ratio.conj(), -series / ratio], complex)
