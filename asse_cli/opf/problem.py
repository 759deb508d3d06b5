"""The AC optimal power flow of one network, as a function of its inputs' megawatts.

    minimise    generation cost + price · load shed,  or the loss in all branches
    subject to  P and Q balance at each bus
                limits on voltage, on generators' P and Q, on apparent power at both ends of a branch,
                and on the angle across a branch

Only the demand at the buses differs from one sample to the next.
"""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy.sparse import csc_array

from asse_cli.arrays import Bools, Floats
from asse_cli.grid.network import Network

Objective: TypeAlias = Literal["cost", "loss"]


@dataclass(frozen=True)
class Injections:
    """Where each input's MW enters the network. A bus's net demand is the case's, less `p @ mw` and `q @ mw`."""

    p: csc_array  # (buses, inputs): MW injected for each MW of the input
    q: csc_array  # (buses, inputs): MVAr injected for each MW of the input
    is_load: Bools  # (inputs,): its MW is demand above the case's own, so it can be shed with the rest
    curtailable: Bools  # (inputs,): the OPF may spill a share of it, P and Q alike, at no cost
    typical_mw: Floats  # (inputs,): the base case, from which every sample is warm-started

    @classmethod
    def none(cls, network: Network) -> Self:
        """No inputs: the case as its file gives it."""
        nowhere = csc_array((len(network.buses), 0))
        return cls(nowhere, nowhere, np.zeros(0, bool), np.zeros(0, bool), np.zeros(0))


@dataclass(frozen=True)
class Problem:
    network: Network
    objective: Objective
    injections: Injections
    shedding_price: float | None = None  # $/MWh at which a share of a bus's positive demand, P and Q alike, may be shed
