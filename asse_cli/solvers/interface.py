"""What every solver offers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from asse_cli.arrays import Floats
from asse_cli.problems.scenarios import Pairs, Scenarios
from asse_cli.problems.solutions import Solutions

Wanted: TypeAlias = Sequence[tuple[str, int]]  # outputs, each by its kind and the index of its element


@dataclass(frozen=True)
class Sensitivities:
    """Parametric sensitivities of outputs that are continued past their limits.

    `pg`, `qg`, `vm` and `loading` are continued in proportion to the limit's multiplier, so they have no corner where
    it starts to bind, and clipping them to their limits gives the outputs back.
    """

    overshoot: Floats  # (samples, outputs): what the continuation adds
    gradients: Floats  # (samples, outputs, inputs): the derivatives of the continued outputs by each input's MW


class Solver(Protocol):
    """Prepared for one `Problem`. A scenario's answer never depends on the others of its batch."""

    def solve(self, scenarios: Scenarios) -> Solutions:
        """A failure is a status, not an exception."""


class PairSolver(Solver, Protocol):
    def solve_pairs(self, pairs: Pairs) -> Solutions:
        """As `solve(pairs.joined())`, but sooner."""


class DifferentiatingSolver(Solver, Protocol):
    def differentiate(self, scenarios: Scenarios, solutions: Solutions, wanted: Wanted) -> Sensitivities:
        """At scenarios that all have a solution, from its `state`."""
