"""Branches of tiny impedance, such as closed breakers, as both backends and the measures take them."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.grid.network import Network

# A flow is a difference of voltages over an impedance. Below this many p.u., it is lost in the voltages' rounding.
LEAST_IMPEDANCE = 1e-7
NEGLIGIBLE_IMPEDANCE = 1e-5  # no impedance is raised above this
VOLTAGE_LEEWAY = 1e-5  # p.u.: room for the drop across breakers


def series_impedances(network: Network) -> NDArray[np.complex128]:
    """Each branch's r + jx in p.u.: the case's own, unless it is too small to compute with. 0 stays 0."""
    branches = network.branches
    impedance = branches.r + 1j * branches.x
    rows = np.flatnonzero(branches.in_service & (impedance != 0) & (abs(impedance) < NEGLIGIBLE_IMPEDANCE))
    if (abs(impedance[rows]) < LEAST_IMPEDANCE).any():
        impedance[rows] = _raised(impedance[rows], meshes(branches.from_bus[rows], branches.to_bus[rows]))
    return impedance


def voltage_limits(network: Network) -> tuple[Floats, Floats]:
    """Each bus's VMIN and VMAX. Where breakers join buses of fixed voltage, one keeps it, and the others may follow.

    Were they all held, no reactive power could pass.
    """
    buses, branches = network.buses, network.branches
    closed = branches.in_service & (np.hypot(branches.r, branches.x) < LEAST_IMPEDANCE)
    edges = branches.from_bus[closed], branches.to_bus[closed]
    _, busbar = connected_components(coo_array((np.ones(closed.sum()), edges), (len(buses), len(buses))))
    fixed = np.flatnonzero(buses.vmin == buses.vmax)
    fixed = fixed[np.argsort(~buses.is_reference[fixed], kind="stable")]
    leeway = np.zeros(len(buses))
    leeway[np.delete(fixed, np.unique(busbar[fixed], return_index=True)[1])] = VOLTAGE_LEEWAY
    return buses.vmin - leeway, buses.vmax + leeway


def _raised(impedance: NDArray[np.complex128], mesh: Ints) -> NDArray[np.complex128]:
    """The branches of a mesh share a flow by the ratios of their impedances, so they are raised by one factor.

    What is raised is made positive, or two of opposite signs could cancel.
    """
    size, least, greatest = abs(impedance), np.full(mesh.max() + 1, LEAST_IMPEDANCE), np.zeros(mesh.max() + 1)
    np.minimum.at(least, mesh, size)
    np.maximum.at(greatest, mesh, size)
    smallest_kept = np.maximum(least, greatest * (LEAST_IMPEDANCE / NEGLIGIBLE_IMPEDANCE))[mesh]
    direction = np.exp(1j * np.arctan2(abs(impedance.imag), abs(impedance.real)))
    raised = LEAST_IMPEDANCE * np.maximum(size / smallest_kept, 1.0) * direction
    return np.where(least[mesh] < LEAST_IMPEDANCE, raised, impedance)


def meshes(first: Ints, second: Ints) -> Ints:
    """A label for each edge of a graph: that of its 2-edge-connected component, or one of its own if it is on no loop.

    With the edges of a depth-first tree pointing down and all others up, those components are the strong ones.
    """
    nodes, ends = np.unique([first, second], return_inverse=True)
    first, second = ends.reshape(2, -1)
    root, shape = len(nodes), (len(nodes) + 1,) * 2  # an extra node, from which the search reaches every part
    starts, stops = np.r_[first, second, np.full(root, root)], np.r_[second, first, np.arange(root)]
    order, parent = depth_first_order(coo_array((np.ones(len(starts)), (starts, stops)), shape).tocsr(), root)
    rank = np.argsort(order)
    upper, lower = np.where(rank[first] < rank[second], [first, second], [second, first])
    to_child = np.flatnonzero(parent[lower] == upper)
    in_tree = np.isin(np.arange(len(first)), to_child[np.unique(lower[to_child], return_index=True)[1]])
    tails, heads = np.where(in_tree, [upper, lower], [lower, upper])
    count, label = connected_components(coo_array((np.ones(len(tails)), (tails, heads)), shape), connection="strong")
    return np.where(label[first] == label[second], label[first], count + np.arange(len(first)))


def bridges(network: Network) -> Bools:
    """(branches,): those whose loss alone splits an island."""
    branches, is_bridge = network.branches, np.zeros(len(network.branches), bool)
    if (on := branches.in_service).any():
        mesh = meshes(branches.from_bus[on], branches.to_bus[on])
        is_bridge[on] = np.bincount(mesh)[mesh] == 1
    return is_bridge
