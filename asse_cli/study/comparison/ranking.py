"""Which alternative is best, and whether samples with no solution could change that."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

import numpy as np

from asse_cli.errors import counted
from asse_cli.estimation.estimates import Estimate, known
from asse_cli.outputs.kinds import COST, LOSS, TOTAL_COST
from asse_cli.outputs.output import Output
from asse_cli.study.comparison.differences import Difference, SidePair
from asse_cli.study.comparison.pairing import Pairing
from asse_cli.study.comparison.sides import Side
from asse_cli.study.study import Study

UNSOLVED_COST = 2.0  # what a sample with no solution may cost, in times the dearest that any alternative solved


def ranks_by_loss(study: Study) -> bool:
    return study.problem.objective == "loss" or study.problem.network.generators.p_costs is None


def objective(side: Side) -> Output:
    return side.outputs[LOSS if ranks_by_loss(side.study) else TOTAL_COST if TOTAL_COST in side.outputs else COST]


class Ranking:
    """Per hour, with each `annual_cost` spread over the year."""

    def __init__(self, pairing: Pairing, refined: Collection[str]) -> None:
        self._pairing, self._refined = pairing, refined
        self.output = max(map(objective, pairing.sides), key=lambda output: output.name == TOTAL_COST)
        best = next((side for side in pairing.sides if side.solved.any()), pairing.sides[0])
        for (
            _
        ) in pairing.sides:  # each pair has its own solved samples, so the order may depend on whom it is taken from
            found = [(side, self.against(side, best)) for side in pairing.sides]
            self.order = sorted(found, key=lambda each: np.nan_to_num(each[1].difference.value, nan=np.inf))
            if self.order[0][0] is best or not self.order[0][1].difference.value < 0:
                break
            best = self.order[0][0]

    def doubts(self) -> Iterator[str]:
        sides = [side for side, _ in self.order]
        values = {side: side.values([objective(side)])[0] for side in sides}
        dearest = UNSOLVED_COST * max(abs(known(own)).max(initial=0) for own in values.values())
        for better, worse in dict.fromkeys([*pairwise(sides), *((sides[0], side) for side in sides[1:])]):
            gaps, lead = known(values[worse] - values[better]), self.against(worse, better).difference.value
            lacking = ~(better.solved & worse.solved)
            if not len(gaps):
                yield f"{better.name} and {worse.name} have no solved sample in common, so they cannot be ranked."
            elif lacking.any() and lead > 0:
                at_worst = np.where(worse.solved, values[worse] - dearest, gaps.min())[lacking]
                if lead + (at_worst - gaps.mean()).sum() / len(lacking) < 0:
                    yield _doubt(better, worse)

    def against(self, side: Side, other: Side) -> Difference:
        found, hours = SidePair(self._pairing, side, other, self._refined).mean(self.output), side.study.year.hours
        value = _plus(found.value, side.annual_cost / hours)
        return Difference(
            found.output,
            "mean",
            value,
            _plus(found.difference, (side.annual_cost - other.annual_cost) / hours),
            found.unit,
        )


def _plus(estimate: Estimate, amount: float) -> Estimate:
    return Estimate(estimate.value + amount, estimate.low + amount, estimate.high + amount, "")


def _doubt(better: Side, worse: Side) -> str:
    counts = " and ".join(f"{counted(int((~side.solved).sum()), 'sample')} of {side.name}" for side in (better, worse))
    return (
        f"Samples with no solution could put {worse.name} before {better.name}: {counts} have none. Let them count "
        "with network.shedding_price, network.curtailment and network.soft_limits."
    )


def unsolved_notes(sides: Sequence[Side]) -> Iterator[str]:
    reference = sides[0]
    for side in sides[1:]:
        here, there = int((~side.solved & reference.solved).sum()), int((side.solved & ~reference.solved).sum())
        if lacking := int((~(side.solved & reference.solved)).sum()):
            yield (
                f"The differences of {side.name} leave out {lacking:,} of {len(side.solved):,} samples on both sides: "
                f"{here:,} with no solution in {side.name} alone, {there:,} in {reference.name} alone, and "
                f"{lacking - here - there:,} in both."
            )
