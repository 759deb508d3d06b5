"""What is watched after each contingency, and the risks `n1_<risk>` that follow."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.config.schema import Config
from asse_cli.grid.network import Network
from asse_cli.outputs.elements import BRANCH
from asse_cli.outputs.events import NO_SOLUTION, BindingLimits, CompoundEvent
from asse_cli.outputs.kinds import LIMIT_VIOLATED
from asse_cli.outputs.labels import Labels
from asse_cli.outputs.names import unclaimed
from asse_cli.outputs.output import Output
from asse_cli.outputs.selection import select
from asse_cli.problems.opf import Problem
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.study.contingencies.listing import Contingencies


@dataclass(frozen=True)
class SecurityEvent(CompoundEvent):
    """That a risk happens in the intact grid, or under any counted contingency. It has no clause: only solves tell."""

    risk: str = NO_SOLUTION
    with_failures: bool = False  # it happens too wherever there is no solution

    def or_failure(self) -> Self:
        return replace(self, with_failures=True)


@dataclass(frozen=True)
class Analysis:
    listed: Contingencies
    limits: BindingLimits  # after a contingency, which may have some that the intact grid lacks
    events: Sequence[CompoundEvent]  # the config's own, shedding and curtailment
    outputs: Sequence[Output]  # those that they need
    taken: Container[str]  # the user's names, in lower case
    intact_risks: Container[str]
    counts_failures: str | None  # the risk that a power flow of the intact grid which does not converge is a case of

    @classmethod
    def of(cls, config: Config, problem: Problem, intact_risks: Iterable[str]) -> Self:
        assert config.contingencies
        contingencies = Contingencies.listed(config.contingencies, problem.network)
        chosen = select(config, contingencies.after(problem))
        events = [*map(CompoundEvent.of, chosen.events), *chosen.compound_events]
        limits, taken = chosen.limits, {name.lower() for name in config.events}
        if isinstance(problem, PowerFlow):  # to tell which generators are at a limit would take longer than the flow
            monitored = dict.fromkeys(event.output for event in compress(limits.events, limits.is_violation))
            limits = BindingLimits(list(monitored), problem.monitored_limits, taken)
        needed = {output for event in events for output in event.outputs}
        needed |= {event.output for event in limits.events if not event.output.element}
        outputs = [output for output in chosen.outputs if output in needed]
        counts_failures = unclaimed(LIMIT_VIOLATED, taken) if isinstance(problem, PowerFlow) else None
        taken |= {name.lower() for name in config.totals}
        return cls(contingencies, limits, events, outputs, taken, set(intact_risks), counts_failures)

    def labels(self, network: Network) -> dict[str, str | None]:
        """Of the risks."""
        found = Labels(network, (), self.limits.events, self.events).risks
        return {self.n1(name): label for name, label in found.items()}

    def n1(self, risk: str) -> str:
        return unclaimed(f"n1_{risk}", self.taken)

    @cached_property
    def risks(self) -> dict[str, SecurityEvent]:
        """Every `n1_<risk>`, by that name."""
        names = NO_SOLUTION, *(event.name for event in self.events), *self.limits.names
        return {self.n1(name): SecurityEvent(self.n1(name), (), risk=name) for name in names}

    @cached_property
    def limit_groups(self) -> list[str]:
        """The risks of any limit of some kinds, or of the whole grid, in the order of `Outcomes.flags`."""
        return [*self.limits.any_names, *(event.name for event in self.limits.events if not event.output.element)]

    @cached_property
    def tallied(self) -> Ints:
        """The single limits that are reported for each contingency: all violations, and the ratings that bind."""
        elements = [event.output.element for event in self.limits.events]
        of_branch, is_single = (
            np.array([[each is BRANCH, each is not None] for each in elements], bool).reshape(-1, 2).T
        )
        return np.flatnonzero(of_branch | (is_single & self.limits.is_violation))

    @cached_property
    def overall(self) -> list[str]:
        """The risks that are reported for each contingency. That some voltage or generator is at a limit is none."""
        is_shown = self.limits.is_violation | np.isin(np.arange(len(self.limits.events)), self.tallied)
        groups = [name for name in self.limit_groups if is_shown[self.limits.among(name)].all()]
        return [NO_SOLUTION, *(event.name for event in self.events), *groups]

    @property
    def harmless(self) -> list[str]:
        """The risks that a limit binds, which may be no more than normal operation."""
        binding = compress(self.limits.events, ~self.limits.is_violation)
        groups = [name for name in self.limit_groups if not self.limits.is_violation[self.limits.among(name)].any()]
        return [*groups, *(event.name for event in binding)]

    @cached_property
    def minor_risks(self) -> set[str]:
        """Those that only the table `risks` has."""
        return self.risks.keys() - set(map(self.n1, self.overall))
