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


BUS = Element("bus", lambda network: network.buses.number)
GENERATOR = Element("gen", lambda network: 1 + np.arange(len(network.generators)))
BRANCH = Element("branch", lambda network: 1 + np.arange(len(network.branches)))
