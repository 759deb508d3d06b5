"""When to add training samples, and when to stop."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.config.schema import Enrichment

# Cross-validated errors are noisy, so progress has stalled only when this many rounds in a row fail to beat the best
# one before them by this much.
PATIENCE = 2
LEAST_GAIN = 0.02

OUTCOMES = {
    "target_met": "the target was met",
    "stalled": "progress stalled short of the target",
    "budget_spent": "the budget of samples ended short of the target",
    "unfinished": "it is unfinished, because only `asse run` adds samples",
}


def reason_to_stop(
    spec: Enrichment, errors: Sequence[Floats], room: int
) -> Literal["target_met", "stalled", "budget_spent"] | None:
    """`errors` has each output's e_asse after each round so far, and `room` is how many samples may still be added."""
    if np.all(errors[-1] <= spec.target):
        return "target_met"
    behind = errors[-1] > spec.target
    shortfalls = [np.exp(np.mean(np.log(np.maximum(round_[behind], spec.target)))) for round_ in errors]
    if len(errors) > PATIENCE and min(shortfalls[-PATIENCE:]) > (1 - LEAST_GAIN) * min(shortfalls[:-PATIENCE]):
        return "stalled"
    return "budget_spent" if room <= 0 else None
