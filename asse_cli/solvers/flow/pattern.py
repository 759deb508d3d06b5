"""The order in which a network's buses are eliminated, and the blocks of its Jacobian's factors.

It depends on the network alone, so one serves every schedule and every outage.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from asse_cli.arrays import Ints
from asse_cli.grid.network import Network
from asse_cli.problems.admittances import end_admittances
from asse_cli.problems.set_points import source_buses
from asse_cli.solvers.ordering import elimination_order, with_fill


class FlowPattern:
    """A link joins the buses at the places `earlier` and `later` of the order. Links are sorted by the former."""

    def __init__(self, network: Network) -> None:
        branches, count = network.branches, len(network.buses)
        self.y_near, self.y_far = end_admittances(network)
        self.ends = np.array([branches.from_bus, branches.to_bus])[:, branches.in_service]
        self.source_bus, wanted = source_buses(network)
        remote = np.flatnonzero(wanted != self.source_bus)
        # A source may regulate its own bus, and perhaps another.
        self.regulator_source = np.r_[np.arange(len(wanted)), remote]
        self.regulator_bus = np.r_[self.source_bus, wanted[remote]]
        self.control_bus, self.regulator_control = np.unique(self.regulator_bus, return_inverse=True)

        reaches = np.array([self.source_bus[remote], wanted[remote]])
        edges = np.hstack([self.ends, reaches])
        self.order = _regulated_last(elimination_order(edges[0], edges[1], count), self.ends, reaches)
        self.place = np.argsort(self.order)
        later, earlier = with_fill(self.place[edges], count)
        self.later, self.earlier = later[later != earlier], earlier[later != earlier]

    def link(self, places: Ints) -> Ints:
        """For (2, pairs) of places, in either order."""
        count = len(self.order)
        return np.searchsorted(self.earlier * count + self.later, places.min(axis=0) * count + places.max(axis=0))


def _regulated_last(order: Ints, ends: Ints, reaches: Ints) -> Ints:
    """A bus that is regulated from afar has no pivot until the buses on a path from the source are eliminated."""
    turn, count = np.argsort(order).astype(float), len(order)
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), (count, count)).tocsr()
    for regulated in np.unique(reaches[1]).tolist():
        _, towards = breadth_first_order(graph, regulated, directed=False)
        for bus in reaches[0, reaches[1] == regulated].tolist():
            while bus >= 0 and bus != regulated:
                turn[regulated], bus = max(turn[regulated], turn[bus] + 0.5), towards[bus]
    return np.argsort(turn, kind="stable")
