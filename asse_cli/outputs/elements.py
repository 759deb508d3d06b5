"""What an output can belong to, numbered as the case file numbers it: a bus by its number, and the others by row."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.grid.network import Network


@dataclass(frozen=True)
class Element:
    key: str  # in a config
    numbers: Callable[[Network], Ints]
    buses: Callable[[Network, int], list[int]]  # the indices of those that one of them is at

    def place(self, network: Network, index: int) -> str:
        return "bus " + " to ".join(map(str, network.buses.number[self.buses(network, index)]))


BUS = Element("bus", lambda network: network.buses.number, lambda network, index: [index])
GENERATOR = Element(
    "gen", lambda network: 1 + np.arange(len(network.generators)), lambda network, row: [network.generators.bus[row]]
)
BRANCH = Element(
    "branch",
    lambda network: 1 + np.arange(len(network.branches)),
    lambda network, row: [network.branches.from_bus[row], network.branches.to_bus[row]],
)
