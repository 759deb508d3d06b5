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

from asse_cli.grid.network import Network
from asse_cli.problems.dark import de_energised
from asse_cli.problems.opf import Injections, Limits, Problem
from asse_cli.problems.schedule import Schedule


@dataclass(frozen=True)
class PowerFlow(Problem):
    schedule: Schedule = field(kw_only=True)
    q_limits: bool = field(default=True, kw_only=True)
    p_limits: bool = field(default=True, kw_only=True)  # false: the case's own reference buses take all the imbalance

    @classmethod
    def as_filed(cls, network: Network, q_limits: bool = True) -> Self:
        schedule = Schedule.as_filed(network, np.zeros(len(network.generators)), np.zeros(0))
        live = de_energised(Problem(network, "cost", Injections.none(network)))
        return cls(**vars(live), schedule=schedule, q_limits=q_limits, p_limits=False)

    @property
    def enforced_limits(self) -> Limits:
        return dict.fromkeys(("loading", "shed", "unserved", "slack"), (0.0, np.inf))

    @property
    def wider_ranges(self) -> Limits:
        return {}

    @property
    def monitored_limits(self) -> Limits:
        return {"vm": (self.network.buses.vmin, self.network.buses.vmax), "loading": (-np.inf, 1.0)}

    @property
    def fate_of_dark_demand(self) -> str:
        return "is not served"

    @property
    def solution_widths(self) -> dict[str, int]:
        return super().solution_widths | {"slack_mw": 1}
