"""Which alternative is best, and whether samples with no solution could change that."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from asse_cli.errors import some
from asse_cli.estimation.estimates import Estimate, known
from asse_cli.outputs.kinds import COST, LOSS, TOTAL_COST
from asse_cli.outputs.output import Output
from asse_cli.study.comparison.differences import Difference, SidePair, paired_noise
from asse_cli.study.comparison.pairing import Pairing
from asse_cli.study.comparison.sides import Side
from asse_cli.study.study import Study

FEW_DIFFERING = 5  # samples
UNSOLVED_COST = 2.0  # what a sample with no solution may cost, in times the dearest that either side solved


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
        # Each pair has its own solved samples, so the order may depend on the side that it is taken from.
        for _ in pairing.sides:
            self.order = sorted(((side, self.against(side, best)) for side in pairing.sides), key=self._place)
            if self.order[0][0] is best:
                break
            best = self.order[0][0]

    def _place(self, ranked: tuple[Side, Difference]) -> tuple[float, int]:
        """Of those that are level, the one that solves more samples comes first."""
        side, gap = ranked[0], np.nan_to_num(ranked[1].difference.value, nan=np.inf)
        return gap if abs(gap) > paired_noise(self.output) else 0, -side.solved.sum()

    def doubts(self) -> Iterator[str]:
        """An alternative with no solution at all has said so itself, and is last."""
        sides = [side for side, _ in self.order if side.solved.any()]
        for better, worse in dict.fromkeys([*pairwise(sides), *((sides[0], side) for side in sides[1:])]):
            if not (better.solved & worse.solved).any():
                yield f"{better.name} and {worse.name} have no solved sample in common, so they cannot be ranked."
            elif self._could_turn(better, worse):
                counts = [f"{side.failed(self._pairing.has_added).sum():,} of {side.name}" for side in (better, worse)]
                yield (
                    f"Samples with no solution could put {worse.name} before {better.name}: {' and '.join(counts)} "
                    "have none. Let them count with network.shedding_price, network.curtailment and "
                    "network.soft_limits."
                )

    def caveats(self) -> Iterator[str]:
        """An interval knows only what the samples showed, such as the few hours in which an uprated line binds."""
        (reference, *others), few = self._pairing.sides, []
        for side in others:
            pair = SidePair(self._pairing, side, reference, self._refined)
            gaps = known(pair.at_each_sample(self.output.name, self.output)[0])
            is_sampled = len(gaps) and not (pair.is_same or side.study.is_exact)
            if is_sampled and (count := int((abs(gaps) > self.output.resolution).sum())) < FEW_DIFFERING:
                few.append(f"{side.name} ({count})")
        if few:
            yield (
                f"The {self.output.title.lower()} differs from that of {reference.name} in few samples or none for "
                f"{some(few)}, so the interval may be too narrow. Raise samples.validation."
            )

    def _could_turn(self, better: Side, worse: Side) -> bool:
        """Were each failure of the better very dear, and each of the worse as good for it as any solved sample."""
        averager, pooled = self._pairing.pooled, self._pairing.has_added
        if not (better.failed(pooled) | worse.failed(pooled)).any():
            return False
        ours, theirs = (side.values([objective(side)], pooled)[0] for side in (better, worse))
        dearest = abs(known(np.r_[ours[averager.is_plain], theirs[averager.is_plain]])).max()
        gaps = known((theirs - ours)[averager.is_plain])
        at_worst = np.where(np.isnan(theirs), gaps.min(), theirs - UNSOLVED_COST * np.maximum(dearest, theirs))
        lost = averager.mean(np.where(np.isnan(theirs - ours), at_worst - gaps.mean(), 0)[None]).value[0]
        return bool(self.against(worse, better).difference.value + lost < -paired_noise(self.output))

    def against(self, side: Side, other: Side) -> Difference:
        found, hours = SidePair(self._pairing, side, other, self._refined).mean(self.output), side.study.year.hours
        value = _plus(found.value, side.annual_cost / hours)
        difference = _plus(found.difference, (side.annual_cost - other.annual_cost) / hours)
        return replace(found, value=value, difference=difference)


def _plus(estimate: Estimate, amount: float) -> Estimate:
    return Estimate(estimate.value + amount, estimate.low + amount, estimate.high + amount, "")


def unsolved_notes(pairing: Pairing) -> Iterator[str]:
    """Of the validation samples, and then of the added ones. Alternatives with the same counts share a note."""
    (reference, *others), pooled = pairing.sides, pairing.has_added
    for kind, part in (("", slice(pairing.validation)), ("added ", slice(pairing.validation, None))):
        theirs, by_counts = reference.failed(pooled)[part], dict[tuple[int, ...], list[str]]()
        for side in others:
            ours = side.failed(pooled)[part]
            counts = tuple(int(each.sum()) for each in (ours & ~theirs, theirs & ~ours, ours & theirs))
            by_counts.setdefault(counts, []).append(side.name)
        for counts, names in by_counts.items():
            places = f"{'each of these' if names[1:] else names[0]} alone", f"{reference.name} alone", "both"
            if found := [(count, place) for count, place in zip(counts, places, strict=True) if count]:
                where = ", and ".join(f"{count:,} with no solution in {place}" for count, place in found)
                yield (
                    f"The differences of {some(names)} leave out {sum(counts):,} of {len(theirs):,} {kind}samples on "
                    f"both sides: {where}."
                )
