"""The cheapest schedule whose risk of any violation is within a limit, for one step.

The cheapest schedule that `rounds.py` finds within an aim, a little below the limit, is verified on fresh samples.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions
from asse_cli.study.operation.rounds import CLOSE_ABOVE, Candidate, Rounds
from asse_cli.study.operation.scheduler import Scheduler
from asse_cli.study.operation.verification import Verification, verify

LOWER_AIMS = (1.0, 0.8, 0.6)  # one for each verification
BUS_FLOWS = 30_000_000  # flows × buses that a study's verifications take together, within the limits below
FEWEST_HITS, MOST_HITS = 400, 1250  # that a verification would see at `max_risk`
MOST_SAMPLES, MOST_SEARCHED = 1_000_000, 200_000


@dataclass(frozen=True)
class Step:
    """The time that a schedule is made for. `draw(count, number)` gives independent samples for each number: evenly
    spread ones for number 0, and else random ones."""

    mw: Floats  # (inputs,): their mean
    draw: Callable[[int, int], Scenarios]
    row: int = 0  # of the series, under `history.mode: each`


@dataclass(frozen=True)
class Effort:
    max_risk: float
    verified: int  # samples

    @classmethod
    def of(cls, max_risk: float, scheduler: Scheduler, steps: int = 1) -> Self:
        each = steps * len(scheduler.problem.network.buses) * (1 + len(scheduler.monitor.security or ()))
        fewest = FEWEST_HITS // 2 if scheduler.monitor.security else FEWEST_HITS
        hits = min(max(BUS_FLOWS / each * max_risk, fewest), MOST_HITS)
        return cls(max_risk, min(math.ceil(hits / max_risk), MOST_SAMPLES))

    @property
    def searched(self) -> int:
        return min(self.verified // 2, MOST_SEARCHED)

    @property
    def aim(self) -> float:
        """So far below the limit that the verification's interval is within it, but for a chance of a few percent."""
        error = math.sqrt(self.max_risk * (1 - self.max_risk) / self.verified)
        return max(self.max_risk - 4.5 * error, self.max_risk / 4)


@dataclass(frozen=True)
class Found:
    candidate: Candidate
    verification: Verification
    least_cost: Candidate
    rounds: int


def search(scheduler: Scheduler, step: Step, effort: Effort, first: Solutions) -> Found:
    """`first` is the least-cost solution. If no schedule is verified, that of least risk is returned."""
    rounds, numbers = Rounds(scheduler, step.mw, step.draw(effort.searched, 0), first), itertools.count(1)
    least_cost = rounds.base

    def verified(candidate: Candidate) -> Found:
        checked = verify(scheduler, candidate.schedule, step.draw(effort.verified, next(numbers)), effort.max_risk)
        return Found(candidate, checked, least_cost, rounds.count)

    found = [verified(least_cost)] if least_cost.risk <= effort.max_risk else []
    for aim in np.multiply(LOWER_AIMS, effort.aim).tolist():
        if found and found[-1].verification.is_met:
            break
        tried = list(rounds.towards(aim))
        if within := [each for each in tried if each.risk <= CLOSE_ABOVE * aim]:
            found.append(verified(min(within, key=lambda each: each.objective)))
        else:
            found.append(verified(safest := min([rounds.safest, *tried], key=lambda each: each.risk)))
            if not found[-1].verification.is_met and (lower := rounds.descended(safest, aim)):
                found.append(verified(lower))
            break
    return min(found, key=lambda each: (not each.verification.is_met, each.verification.risk.value))
