"""What a solver returns for a batch of scenarios."""

from dataclasses import dataclass
from enum import IntEnum

from scipy.sparse import csr_array

from asse_cli.arrays import Bools, Floats, Ints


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
    state: Floats | None = None  # the primal-dual point, from a solver that can differentiate there
    softened: Bools | None = None  # (samples,): limits gave way. None without soft limits
    mw: Floats | None = None  # those of the scenarios, where the equipment varies
    out: csr_array | None = None
