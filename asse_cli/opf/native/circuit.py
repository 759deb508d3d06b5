"""The part of a network that is in service, as branch ends and their limits in p.u. and radians."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import InputError
from asse_cli.grid.network import Network

LEAST_ANGLE_RANGE = 1e-8  # radians: an interior-point method needs some room between two equal limits


@dataclass(frozen=True)
class Ends:
    """The from ends of all branches in service, then their to ends."""

    branch: Ints  # its row in the case, from 0
    near: Ints
    far: Ints
    y_near: NDArray[np.complex128]
    y_far: NDArray[np.complex128]


@dataclass(frozen=True)
class EndLimits:
    """Limits per_flow·(P² + Q²)/2 + per_angle·δ ≤ level, sorted by end. A rating's is close to |S| ≤ rating."""

    end: Ints
    per_flow: Floats
    per_angle: Floats
    level: Floats


@dataclass(frozen=True)
class Circuit:
    buses: Ints  # each bus's row in the case, from 0
    position: Ints  # the reverse: where each row of the case is among `buses`
    island: Ints
    is_reference: Bools  # every island has one at least
    ends: Ends
    limits: EndLimits

    def __len__(self) -> int:
        return len(self.buses)

    @classmethod
    def of(cls, network: Network) -> Self:
        buses = np.flatnonzero(network.buses.in_service)
        if not len(buses):
            raise InputError(f"{network.name}: every bus is isolated; put one in service")
        position = np.cumsum(network.buses.in_service) - 1
        ends = _ends(network, position)
        graph = coo_array((np.ones(len(ends.near)), (ends.near, ends.far)), shape=(len(buses), len(buses)))
        island = connected_components(graph, directed=False)[1].astype(np.int64)
        is_reference = network.buses.is_reference[buses]
        first_buses = np.unique(island, return_index=True)[1]
        is_reference[first_buses[np.bincount(island, is_reference) == 0]] = True
        return cls(buses, position, island, is_reference, ends, _limits(network, buses, ends))


def _ends(network: Network, position: Ints) -> Ends:
    """A branch is an ideal transformer at its from end, then a π section."""
    branches = network.branches
    rows = np.flatnonzero(branches.in_service)
    start, finish = position[branches.from_bus[rows]], position[branches.to_bus[rows]]
    impedance = branches.r[rows] + 1j * branches.x[rows]
    for faulty, fault in ((start == finish, "joins a bus to itself"), (impedance == 0, "has no impedance")):
        if faulty.any():
            raise InputError(f"{network.name}: branch {rows[faulty][0] + 1} {fault}; mend it, or switch it off")
    series, ratio = 1 / impedance, branches.tap[rows] * np.exp(1j * np.radians(branches.shift_deg[rows]))
    own = series + 0.5j * branches.b[rows]
    return Ends(
        branch=np.tile(rows, 2),
        near=np.concatenate([start, finish]),
        far=np.concatenate([finish, start]),
        y_near=np.concatenate([own / abs(ratio) ** 2, own]),
        y_far=np.concatenate([-series / ratio.conj(), -series / ratio]),
    )


def _limits(network: Network, buses: Ints, ends: Ends) -> EndLimits:
    """Ratings and angle limits, less those that other limits keep out of reach. Each end bounds its own δ above."""
    branches, rows = network.branches, ends.branch[: len(ends.branch) // 2]
    vmin, vmax = network.buses.vmin[buses], network.buses.vmax[buses]
    rating = branches.rate_mva[ends.branch] / network.base_mva
    largest_flow = vmax[ends.near] * (abs(ends.y_near) * vmax[ends.near] + abs(ends.y_far) * vmax[ends.far])
    rated = np.flatnonzero(rating < largest_flow)

    lowest = np.radians(branches.angmin_deg[rows])
    highest = np.maximum(np.radians(branches.angmax_deg[rows]), lowest + LEAST_ANGLE_RANGE)
    angle_limit = np.concatenate([highest, -lowest])
    # |S| ≥ V_near·V_far·|y_far|·|sin(δ − δ₀)|, where δ₀ is the angle of least flow.
    least_coupling = vmin[ends.near] * vmin[ends.far] * abs(ends.y_far)
    largest_angle = np.full(len(rating), np.inf)
    held = (rating < least_coupling) & (np.minimum(vmin[ends.near], vmin[ends.far]) > 0)
    largest_angle[held] = np.angle(-ends.y_far * ends.y_near.conj())[held] + np.arcsin(
        rating[held] / least_coupling[held]
    )
    angled = np.flatnonzero(angle_limit < largest_angle)

    end = np.concatenate([rated, angled])
    order = np.argsort(end, kind="stable")
    return EndLimits(
        end=end[order],
        per_flow=np.concatenate([1 / rating[rated], np.zeros(len(angled))])[order],
        per_angle=np.concatenate([np.zeros(len(rated)), np.ones(len(angled))])[order],
        level=np.concatenate([rating[rated] / 2, angle_limit[angled]])[order],
    )
