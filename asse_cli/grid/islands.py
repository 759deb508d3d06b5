"""The parts of a network that no AC branch joins."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from asse_cli.arrays import Bools, Ints
from asse_cli.grid.network import Network
from asse_cli.grid.outages import Elements


def islands(network: Network) -> list[Ints]:
    """The indices of each island's buses. Isolated buses belong to none."""
    label = _labels(network, network.branches.in_service, np.zeros(len(network.dc_lines), bool))
    return [np.flatnonzero(label == island) for island in np.unique(label[network.buses.in_service])]


def splits(network: Network, out: Ints) -> bool:
    """Whether the loss of these branches parts an island, or that of these DC lines leaves islands with no link.

    A point inside the lost equipment, such as a transformer's star point, is no part of the grid.
    """
    elements, real = Elements(network), ~network.buses.is_auxiliary
    left = elements.in_service
    left[out] = False
    is_dc = elements.place(out[0])[0] == "dcline"
    states = map(elements.split, (elements.in_service, left))
    before, after = (len(np.unique(_labels(network, closed, linked & is_dc)[real])) for _, closed, linked in states)
    return after > before


def _labels(network: Network, closed: Bools, linked: Bools) -> Ints:
    """Of each bus's part of the network, as these branches and DC lines join them."""
    branches, lines, count = network.branches, network.dc_lines, len(network.buses)
    ends = (
        np.r_[branches.from_bus[closed], lines.from_bus[linked]],
        np.r_[branches.to_bus[closed], lines.to_bus[linked]],
    )
    return connected_components(coo_array((np.ones(len(ends[0])), ends), (count, count)), directed=False)[1]
