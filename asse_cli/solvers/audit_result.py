"""What an audit found."""

from pydantic import BaseModel


class Audit(BaseModel):
    """PYPOWER's second opinion on a few samples."""

    samples: int = 0  # on which it reached a verdict: solved, or proved infeasible
    max_difference: float | None = None  # of the objective, relative, or of a flow's voltages; None if both solved none
    disagrees: bool = False
    checked_nothing: bool = False  # although an audit was asked for
    failed: bool = False  # by a fault in asse, which makes the run untrusted
    note: str
