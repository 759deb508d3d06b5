"""The AC power flow of one network under a schedule, as a function of its inputs' megawatts.

    find        the voltages, and each island's Δ
    such that   P and Q balance at each bus
                a running generator makes clip(pg + share·Δ, Pmin, Pmax), and the reference generator any rest
                it holds `vg` while its Q is within its limits, and otherwise holds the limit

Voltage and rating limits are monitored, and not enforced.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from asse_cli.digests import NOT_HASHED
from asse_cli.grid.network import Network
from asse_cli.problems.dark import de_energised
from asse_cli.problems.opf import PRICED, Injections, Limits, Problem
from asse_cli.problems.schedule import Schedule


@dataclass(frozen=True)
class PowerFlow(Problem):
    # Solves are cached under the other fields, and under the schedule as they are under their scenarios.
    schedule: Schedule = field(kw_only=True, metadata=NOT_HASHED)
    is_pending: bool = field(default=False, kw_only=True, metadata=NOT_HASHED)  # the schedule is yet to be optimised
    q_limits: bool = field(default=True, kw_only=True)
    p_limits: bool = field(default=True, kw_only=True)  # false: the case's own reference buses take all the imbalance

    @classmethod
    def as_filed(cls, network: Network, q_limits: bool = True) -> Self:
        schedule = Schedule.as_filed(network, np.zeros(len(network.generators)), np.zeros(0))
        live = de_energised(Problem(network, "cost", Injections.none(network)))
        return cls(**vars(live), schedule=schedule, q_limits=q_limits, p_limits=False)

    @property
    def enforced_limits(self) -> Limits:
        """A generator that may hold its Q, as one at a PQ bus does, is not held to its limits."""
        limits: Limits = dict.fromkeys(("loading", "dark", "slack"), (0.0, np.inf))
        limits |= self._plant_limits(np.full(len(self.network.generators), -np.inf))
        generators, (least, most) = self.network.generators, super().enforced_limits["qg"]
        if self.q_limits and (generators.regulated_bus == generators.bus).all():
            holds_q = generators.in_service & np.isnan(self.schedule.vg).any(axis=0)
            limits["qg"] = np.where(holds_q, -np.inf, least), np.where(holds_q, np.inf, most)
        return limits

    @property
    def monitored_limits(self) -> Limits:
        voltages = self.network.buses.vmin, self.network.buses.vmax
        return {"vm": voltages, "loading": (-np.inf, 1.0), **dict.fromkeys(("slack", "dark"), (-np.inf, 0.0))}

    @property
    def absent_outputs(self) -> dict[str, str]:
        other = "Remove it, or set `operation.mode: optimal`"
        prices = f"a power flow optimises nothing, so it has no prices. {other}"
        shedding = f"a power flow sheds no load: what the generators cannot supply is the output slack. {other}"
        absent = {"curtailed": f"in a power flow, plants deliver all that they have. {other}"}
        absent |= dict.fromkeys(PRICED, prices) | dict.fromkeys(("shed", "total_cost", "unserved"), shedding)
        if not (self.equipment_varies or self.dark_islands):
            absent["dark"] = "no bus of this study can go dark. It needs outage inputs"
        return absent

    @property
    def fate_of_dark_demand(self) -> str:
        return "is not served"

    @property
    def solution_widths(self) -> dict[str, int]:
        widths = {name: width for name, width in super().solution_widths.items() if name != "shadow_price"}
        return widths | {"slack_mw": 1}
