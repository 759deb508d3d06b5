"""What `asse opf` and `asse pf` report of one case."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CaseResult:
    case: str  # as it was given
    status: str  # solved, infeasible, not_converged, or error if it could not be read or posed
    buses: int | None = None
    load_mw: float | None = None
    cost: float | None = None  # $/h
    loss_mw: float | None = None
    iterations: int | None = None
    seconds: float | None = None  # to prepare the network and solve it
    reason: str | None = None  # why it is not solved
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class FlowResult(CaseResult):
    vm_min: float | None = None  # p.u., over the live buses
    vm_max: float | None = None
