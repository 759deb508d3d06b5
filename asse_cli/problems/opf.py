"""The AC optimal power flow of one network, as a function of its inputs' megawatts.

    minimise    generation cost + price · load shed,  or the loss in all branches
    subject to  P and Q balance at each bus
                limits on voltage, on generators' P and Q, on apparent power at both ends of a branch,
                and on the angle across a branch

From one sample to the next, the demand at the buses differs, and so may what is out and what `Controls` set.
"""

from dataclasses import dataclass, field
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy.sparse import csc_array

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.digests import NOT_HASHED
from asse_cli.grid.network import Network
from asse_cli.problems.plants import PlantSite

Objective: TypeAlias = Literal["cost", "loss"]
Limits: TypeAlias = dict[str, tuple[Floats | float, Floats | float]]  # lower and upper, by kind of output

PRICED = ("lmp", "revenue", "shadow_price", "rent")  # the kinds of output that need marginal prices

# Under least loss, a spilled MW counts as this much loss. Were it free, every plant that adds to the loss would be
# spilled; from 1 up, a surplus would sooner be burnt in the branches.
SPILL_PRICE = 0.5

# Under least cost, free spilling leaves the voltages and the choice of plant open whenever there is a surplus. Pricing
# the loss at this share of a typical marginal cost settles them, and moves the cost by about the square of the share.
TIE_BREAKING_SHARE = 1e-4

# The price of shedding rises by this share over a bus's whole demand. So where it makes no difference which bus sheds,
# all shed the same share. It is no part of any cost.
SHARING_RISE = 1e-7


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
class Controls:
    """Inputs that inject nothing, and set a property of equipment: `matrix @ mw`, in the rows that have an entry."""

    capacity: csc_array  # (generators, inputs): MW, which cap Pmax
    cost: csc_array  # (generators, inputs): a factor on the cost curves
    rating: csc_array  # (branches, inputs): a factor on the ratings

    @property
    def inputs(self) -> Ints:
        return np.flatnonzero(sum(np.diff(matrix.indptr) for matrix in vars(self).values()))


@dataclass(frozen=True)
class Problem:
    network: Network
    objective: Objective
    injections: Injections
    shedding_price: float | None = None  # $/MWh at which a share of a bus's positive demand, P and Q alike, may be shed
    dark_islands: tuple[Ints, ...] = ()  # the buses of each, which are out of service in `network`: see `dark.py`
    may_fail: Bools | None = None  # (elements,), as `grid/outages.py` numbers them. None: nothing does
    controls: Controls | None = None
    soft_limits: bool = False  # voltage, rating and angle limits give way in a sample that has no solution otherwise
    plants: tuple[PlantSite, ...] = field(default=(), metadata=NOT_HASHED)  # no solve reads them

    @property
    def has_inputs(self) -> bool:
        return len(self.injections.typical_mw) > 0 or self.may_fail is not None

    @property
    def equipment_varies(self) -> bool:
        """Whether scenarios differ in more than their demand: see `conditions.py`."""
        return self.may_fail is not None or self.controls is not None

    @property
    def ranges_vary(self) -> bool:
        """Whether that includes what runs and how much it can give, and not only costs and ratings."""
        return self.may_fail is not None or bool(self.controls and self.controls.capacity.nnz)

    @property
    def has_linear_costs(self) -> bool:
        """Whether a generator that can move has, so that the dispatch passes abruptly from one to the next."""
        generators = self.network.generators
        movable = np.flatnonzero(generators.in_service & (generators.pmin_mw < generators.pmax_mw))
        costs = generators.p_costs if self.objective == "cost" else None
        return costs is not None and any(costs[row].is_linear for row in movable)

    @property
    def enforced_limits(self) -> Limits:
        """Those that the solver holds outputs to. A sample may still be outside them where `wider_ranges` says."""
        buses, generators, branches = self.network.buses, self.network.generators, self.network.branches
        on, pmin, rating = generators.in_service, generators.pmin_mw, branches.rate_mva
        if self.controls:
            pmin = np.where(self.controls.capacity.sum(axis=1) != 0, np.minimum(pmin, 0), pmin)
            rating = np.where(self.controls.rating.sum(axis=1) != 0, np.inf, rating)
        return {
            "pg": (np.where(on, pmin, 0), np.where(on, generators.pmax_mw, 0)),
            "qg": (np.where(on, generators.qmin_mvar, 0), np.where(on, generators.qmax_mvar, 0)),
            "vm": (buses.vmin, buses.vmax),
            **dict.fromkeys(("pf", "qf"), (-rating, rating)),
            "loading": (0.0, 1.0),
            "angle": (branches.angmin_deg, branches.angmax_deg),
            **dict.fromkeys(("curtailed", "shed", "unserved", "shadow_price"), (0.0, np.inf)),
            **self._plant_limits(pmin),
        }

    def _plant_limits(self, pmin_mw: Floats) -> Limits:
        """A plant's rating is none: a surrogate of its MW also serves a larger one."""
        least = [0.0 if plant.generator is None else min(pmin_mw[plant.generator], 0.0) for plant in self.plants]
        return {"available": (0.0, np.inf), "delivered": (np.array(least), np.inf), "undelivered": (0.0, np.inf)}

    @property
    def wider_ranges(self) -> Limits:
        """What every solution is within, for the kinds whose limits give way, or move with outages and inputs."""
        ranges: Limits = {}
        if self.ranges_vary:
            limits = {kind: ends for kind, ends in self.enforced_limits.items() if kind in ("pg", "qg")}
            ranges |= {kind: (np.minimum(lower, 0), np.maximum(upper, 0)) for kind, (lower, upper) in limits.items()}
        if self.soft_limits:
            ranges |= dict.fromkeys(("vm", "loading"), (0.0, np.inf))
            ranges |= dict.fromkeys(("pf", "qf", "angle"), (-np.inf, np.inf))
        return ranges

    @property
    def monitored_limits(self) -> Limits:
        """Those that a solution may violate, which is a risk."""
        if not self.soft_limits:
            return {}
        return {kind: self.enforced_limits[kind] for kind in ("vm", "angle")} | {"loading": (-np.inf, 1.0)}

    @property
    def absent_outputs(self) -> dict[str, str]:
        """The kinds of output that this problem does not have, and why."""
        absent = dict.fromkeys(("slack", "dark"), "only a power flow has it. Set `operation.mode: schedule`")
        if self.objective == "loss":
            absent |= dict.fromkeys(PRICED, "prices do not exist under `objective: loss`. Remove it, or minimise cost")
        if not self.injections.curtailable.any():
            absent["curtailed"] = "it needs `network.curtailment: true` and a wind, solar or plant input"
        if self.shedding_price is None:
            needed = "it needs a `network.shedding_price`, under `objective: cost`"
            absent |= dict.fromkeys(("shed", "total_cost", "unserved"), needed)
        return absent

    @property
    def fate_of_dark_demand(self) -> str:
        return "leaves the OPF without a solution" if self.shedding_price is None else "counts as shed"

    @property
    def solution_widths(self) -> dict[str, int]:
        """The columns of each array of `Solutions`."""
        network = self.network
        return {
            **dict.fromkeys(("vm", "va_deg", "lmp", "shed_mw"), len(network.buses)),
            **dict.fromkeys(("pg_mw", "qg_mvar"), len(network.generators)),
            **dict.fromkeys(("dc_mw", "dc_from_mvar", "dc_to_mvar"), len(network.dc_lines)),
            "curtailed_mw": len(self.injections.typical_mw),
            "shadow_price": len(network.branches),
        }
