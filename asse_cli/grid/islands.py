"""The parts of a network that no AC branch joins."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from asse_cli.arrays import Ints
from asse_cli.grid.network import Network


def islands(network: Network) -> list[Ints]:
    """The indices of each island's buses. Isolated buses belong to none."""
    branches, count = network.branches, len(network.buses)
    ends = branches.from_bus[branches.in_service], branches.to_bus[branches.in_service]
    _, label = connected_components(coo_array((np.ones(len(ends[0])), ends), (count, count)), directed=False)
    return [np.flatnonzero(label == island) for island in np.unique(label[network.buses.in_service])]
