"""What a backend returns for a batch of samples, and the interface that both backends have."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

from asse_cli.arrays import Floats, Ints
from asse_cli.outputs.output import Output


class SolveStatus(IntEnum):
    SOLVED = 0
    INFEASIBLE = 1
    NOT_CONVERGED = 2

    @property
    def label(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Failure:
    """Why a sample has no solution."""

    cause: str  # without figures, so that samples can be counted by it: "voltage at bus 54 below its limit"
    reason: str  # a sentence with this sample's figures


@dataclass(frozen=True)
class Solutions:
    """A row a sample, and a column for every row of the case. Values are NaN unless the sample is solved.

    Equipment that is out of service has power 0. An isolated or dark bus has NaN for its voltage and price.
    """

    status: Ints  # (samples,)
    iterations: Ints  # (samples,)
    failures: tuple[Failure | None, ...]
    vm: Floats  # (samples, buses), p.u.
    va_deg: Floats  # (samples, buses)
    lmp: Floats  # (samples, buses): the objective's derivative by the bus's MW of demand
    pg_mw: Floats  # (samples, generators)
    qg_mvar: Floats  # (samples, generators)
    dc_mw: Floats  # (samples, DC lines): taken at the from bus
    dc_from_mvar: Floats  # (samples, DC lines)
    dc_to_mvar: Floats  # (samples, DC lines)
    curtailed_mw: Floats  # (samples, inputs)
    shed_mw: Floats  # (samples, buses)


@dataclass(frozen=True)
class Sensitivities:
    """Outputs before their limits, and their derivatives. NaN where the output itself is.

    `pg`, `qg`, `vm` and `loading` carry on past a limit in proportion to the limit's price, so they have no corner
    where it starts to bind, and clipping them to their limits gives the outputs. Other groups are their own values.
    """

    unclipped: Floats  # (samples, outputs)
    gradients: Floats  # (samples, outputs, inputs): the derivatives of `unclipped` by each input's MW


class Backend(Protocol):
    """A solver prepared for one `Problem`. A sample's answer never depends on the other samples of its batch."""

    def solve(self, mw: Floats) -> Solutions:
        """Solve each row of `mw` (samples, inputs). A failure is a status, not an exception."""
        ...


class DifferentiatingBackend(Backend, Protocol):
    def solve_with_sensitivities(self, mw: Floats, outputs: Sequence[Output]) -> tuple[Solutions, Sensitivities]:
        """The same solutions as `solve` gives, and the sensitivities of these outputs."""
        ...
