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
class StoredState:
    """How far a power flow is from the solved state that its file holds."""

    vm_gap: float  # p.u.: the greatest
    vm_gap_at: str  # the bus
    angle_gap_deg: float  # the greatest across a branch
    q_limits: bool  # whether the flow enforced them
    is_close: bool

    @property
    def gaps(self) -> str:
        where = "" if self.is_close else f", at {self.vm_gap_at},"
        return f"{self.vm_gap:.2g} p.u.{where} and {self.angle_gap_deg:.2g}° across a branch"

    def __str__(self) -> str:
        verb = (
            "reproduces the file's solved state within" if self.is_close else "differs from the file's solved state by"
        )
        return f"The power flow {'with' if self.q_limits else 'without'} limits on Q {verb} {self.gaps}."


@dataclass(frozen=True)
class FlowResult(CaseResult):
    vm_min: float | None = None  # p.u., over the live buses
    vm_max: float | None = None
    stored_state: StoredState | None = None  # if the file holds one
