"""MATPOWER's meaning of a DC line's limits, for both backends."""

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.errors import InputError
from asse_cli.grid.labels import mention
from asse_cli.grid.network import Network

ROUNDING_MW = 1e-6


def sending_range_mw(network: Network, row: int) -> tuple[float, float]:
    """The least and the most P that a DC line may take at its from bus.

    As in MATPOWER's `toggle_dcline`, a negative limit applies to the power at the to end, (1 − loss1)·P − loss0.
    """
    lines = network.dc_lines
    pmin, pmax, loss0, loss1 = lines.pmin_mw[row], lines.pmax_mw[row], lines.loss0_mw[row], lines.loss1[row]
    least, most = (limit if limit >= 0 else (limit + loss0) / (1 - loss1) for limit in (pmin, pmax))
    if least > most + ROUNDING_MW:
        raise InputError(
            f"{network.name}: {mention(network, 'dcline', row)} has no room between its limits. A negative PMIN applies"
            f" at the to end, where the losses leave {(1 - loss1) * most - loss0:.10g} MW at most, and PMIN is"
            f" {pmin:g}. Lower PMIN to that or less, or switch the line off"
        )
    return min(least, most), most


def sending_ranges_mw(network: Network) -> Floats:
    """(2, DC lines), with 0 for those that are out of service."""
    lines = enumerate(network.dc_lines.in_service)
    return np.reshape([sending_range_mw(network, row) if on else (0.0, 0.0) for row, on in lines], (-1, 2)).T
