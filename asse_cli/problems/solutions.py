"""What a solver returns for a batch of scenarios."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

from scipy.sparse import csr_array

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.grid.network import Network
from asse_cli.grid.outages import Elements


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
    mw: Floats | None = None  # those of the scenarios
    out: csr_array | None = None
    slack_mw: Floats | None = None  # (samples, 1), in a power flow: what reference generators take beyond the shares
    shadow_price: Floats | None = None  # (samples, branches), in an OPF: the objective's fall for a MVA more of rating

    def at(self, rows: Ints) -> Self:
        arrays = {name: each[rows] for name, each in vars(self).items() if each is not None and name != "failures"}
        return replace(self, failures=tuple(self.failures[row] for row in rows.tolist()), **arrays)


def naming_outages(network: Network, solutions: Solutions) -> Solutions:
    """With what was out in the reason of each failure."""
    failures, out, elements = list(solutions.failures), solutions.out, Elements(network)
    for row, failure in enumerate(failures):
        if failure and out is not None and len(own := out.indices[out.indptr[row] : out.indptr[row + 1]]):
            branches_first = sorted(own.tolist(), reverse=True)
            failures[row] = replace(failure, reason=f"with {elements.listed(branches_first)} out, {failure.reason}")
    return replace(solutions, failures=tuple(failures))
