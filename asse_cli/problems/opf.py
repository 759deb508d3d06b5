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

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.grid.network import Network

Objective: TypeAlias = Literal["cost", "loss"]

# Under least loss, a spilled MW counts as this much loss. Were it free, every plant that adds to the loss would be
# spilled; from 1 up, a surplus would sooner be burnt in the branches.
SPILL_PRICE = 0.5

# Under least cost, free spilling leaves the voltages and the choice of plant open whenever there is a surplus. Pricing
# the loss at this share of a typical marginal cost settles them, and moves the cost by about the square of the share.
TIE_BREAKING_SHARE = 1e-4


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
    dark_islands: tuple[Ints, ...] = ()  # the buses of each, which are out of service in `network`: see `dark.py`
