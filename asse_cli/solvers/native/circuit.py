"""The part of a network that is in service, as branch ends and their limits in p.u. and radians."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import InputError
from asse_cli.grid.islands import islands
from asse_cli.grid.network import Network
from asse_cli.problems.admittances import end_admittances
from asse_cli.problems.breakers import series_impedances
from asse_cli.solvers.ordering import elimination_order, resistive_buses

LEAST_ANGLE_RANGE = 1e-8  # radians: an interior-point method needs some room between two equal limits
STIFF_ADMITTANCE = 2e4  # p.u.: above this, a rating that binds would leave the Newton step too few digits


@dataclass(frozen=True)
class Ends:
    """Both ends of every branch in service, sorted by their own bus."""

    branch: Ints  # its row in the case, from 0
    is_from: Bools
    near: Ints
    far: Ints
    y_near: NDArray[np.complex128]
    y_far: NDArray[np.complex128]

    @property
    def is_stiff(self) -> Bools:
        return abs(self.y_far) > STIFF_ADMITTANCE

    def of(self, rows: Ints, is_from: bool) -> Ints:
        """One end of each of these branches."""
        chosen = np.flatnonzero(self.is_from == is_from)
        order = np.argsort(self.branch[chosen])
        return chosen[order[np.searchsorted(self.branch[chosen], rows, sorter=order)]]


@dataclass(frozen=True)
class EndLimits:
    """Limits per_flow·(P² + Q²)/2 + per_angle·δ ≤ level, sorted by end. A rating's is close to |S| ≤ rating."""

    end: Ints
    per_flow: Floats
    per_angle: Floats
    level: Floats


@dataclass(frozen=True)
class Circuit:
    buses: Ints  # each bus's row in the case, from 0, in the order of elimination
    position: Ints  # the reverse: where each row in service is among `buses`
    islands: list[Ints]  # rows of the case
    island: Ints  # of each bus
    is_reference: Bools  # every island has one at least
    is_resistive: Bools  # its P depends on its voltage and its Q on its angle, and hardly the usual way round
    ends: Ends
    limits: EndLimits

    def __len__(self) -> int:
        return len(self.buses)

    @property
    def stiff(self) -> Ints:
        """The ratings of stiff branches, among `limits`. Each has variables of its own: see `rows.StiffRating`."""
        return np.flatnonzero((self.limits.per_flow > 0) & self.ends.is_stiff[self.limits.end])

    @property
    def stiff_ends(self) -> Ints:
        return self.limits.end[self.stiff]

    @classmethod
    def of(cls, network: Network, rating_varies: Bools) -> Self:
        branches, parts = network.branches, islands(network)
        if not parts:
            raise InputError(f"{network.name}: every bus is isolated; put one in service")
        on, count = branches.in_service, len(network.buses)
        order = elimination_order(branches.from_bus[on], branches.to_bus[on], count)
        buses = order[network.buses.in_service[order]]
        position, island = np.zeros((2, count), np.int64)
        position[buses] = np.arange(len(buses))
        is_reference = network.buses.is_reference.copy()
        for index, rows in enumerate(parts):
            island[rows] = index
            is_reference[rows[0]] |= not is_reference[rows].any()
        ends = _ends(network, position)
        is_resistive = resistive_buses(ends.near, ends.far, 1 / series_impedances(network)[ends.branch], len(buses))
        limits = _limits(network, buses, ends, rating_varies, rating_varies)
        return cls(buses, position, parts, island[buses], is_reference[buses], is_resistive, ends, limits)

    def with_every_angle_limit(self, network: Network) -> Self:
        """For ratings and voltage limits that may give way, and then imply no angle limit."""
        rated = np.isin(np.arange(len(network.branches)), self.ends.branch[self.limits.end[self.limits.per_flow > 0]])
        limits = _limits(network, self.buses, self.ends, rated, np.ones(len(rated), bool))
        is_kept = (limits.per_angle > 0) | np.isin(limits.end, self.limits.end[self.limits.per_flow > 0])
        return replace(self, limits=EndLimits(*(column[is_kept] for column in vars(limits).values())))


def _ends(network: Network, position: Ints) -> Ends:
    branches = network.branches
    rows = np.flatnonzero(branches.in_service)
    start, finish = position[branches.from_bus[rows]], position[branches.to_bus[rows]]
    y_near, y_far = end_admittances(network)
    near = np.concatenate([start, finish])
    order = np.argsort(near, kind="stable")
    return Ends(
        branch=np.tile(rows, 2)[order],
        is_from=order < len(rows),
        near=near[order],
        far=np.concatenate([finish, start])[order],
        y_near=y_near.ravel()[order],
        y_far=y_far.ravel()[order],
    )


def _limits(network: Network, buses: Ints, ends: Ends, keeps_rating: Bools, keeps_angles: Bools) -> EndLimits:
    """Ratings and angle limits, less those that other limits keep out of reach. Each end bounds its own δ above."""
    branches, rows = network.branches, ends.branch
    vmin, vmax = network.buses.vmin[buses], network.buses.vmax[buses]
    rating = branches.rate_mva[rows] / network.base_mva
    largest_flow = vmax[ends.near] * (abs(ends.y_near) * vmax[ends.near] + abs(ends.y_far) * vmax[ends.far])
    rated = np.flatnonzero(rating < np.where(keeps_rating[rows], np.inf, largest_flow))

    lowest = np.radians(branches.angmin_deg[rows])
    highest = np.maximum(np.radians(branches.angmax_deg[rows]), lowest + LEAST_ANGLE_RANGE)
    angle_limit = np.where(ends.is_from, highest, -lowest)
    # |S| ≥ V_near·V_far·|y_far|·|sin(δ − δ₀)|, where δ₀ is the angle of least flow.
    least_coupling = vmin[ends.near] * vmin[ends.far] * abs(ends.y_far)
    largest_angle = np.full(len(rating), np.inf)
    held = (rating < least_coupling) & (np.minimum(vmin[ends.near], vmin[ends.far]) > 0) & ~keeps_angles[rows]
    least_flow_angle = np.angle(-ends.y_far * ends.y_near.conj())
    largest_angle[held] = least_flow_angle[held] + np.arcsin(rating[held] / least_coupling[held])
    angled = np.flatnonzero(angle_limit < largest_angle)

    end = np.concatenate([rated, angled])
    order = np.argsort(end, kind="stable")
    return EndLimits(
        end=end[order],
        per_flow=np.concatenate([1 / rating[rated], np.zeros(len(angled))])[order],
        per_angle=np.concatenate([np.zeros(len(rated)), np.ones(len(angled))])[order],
        level=np.concatenate([rating[rated] / 2, angle_limit[angled]])[order],
    )
