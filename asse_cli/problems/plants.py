"""The inputs whose power is accounted for plant by plant."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PlantSite:
    name: str  # of its input
    column: int  # among the inputs
    bus: int  # its index
    generator: int | None = None  # the one whose capacity it is. None: it injects its own MW
    rated_mw: float | None = None
