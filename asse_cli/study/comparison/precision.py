"""Add paired samples: aimed at what is rare on any side, and as many as `precision` needs of the differences."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.config.precision import PrecisionSpec, Tolerance
from asse_cli.errors import ConfigError, Mistake, some, suggest
from asse_cli.estimation.estimates import Estimate
from asse_cli.estimation.importance import LEAST_HITS, effective_size
from asse_cli.estimation.reliability import with_indices_as_targets
from asse_cli.estimation.statistics import noise_of
from asse_cli.logs import logger
from asse_cli.outputs.events import NO_SOLUTION, CompoundEvent
from asse_cli.outputs.kinds import KINDS, SHED
from asse_cli.outputs.output import Output
from asse_cli.study.comparison.differences import SidePair
from asse_cli.study.comparison.pairing import Pairing
from asse_cli.study.comparison.sides import Side
from asse_cli.study.details import TargetOutcome
from asse_cli.study.study import Study
from asse_cli.study.tail.goals import Goal, rare_drivers, rare_events
from asse_cli.study.tail.refinement import (
    DEFENSIVE,
    GATE_EFFORT,
    LEAST_GROWTH,
    LEAST_ROUND,
    MARGIN,
    MOST_GROWTH,
    ROUND,
    default_round,
)
from asse_cli.study.tail.samples import PLAIN, SCOUTS

# The first aimed draws, in rounds of a search: of all proposals together, and the fewest of each. Every side solves
# every draw, so a whole round for each would make the work grow as the square of the number of sides.
FIRST_ROUNDS, LEAST_FIRST_ROUND = 4, 0.2

log = logger(__name__)


def resolve_targets(spec: PrecisionSpec | None, studies: Sequence[Study]) -> dict[str, Tolerance]:
    """By the name of a risk or an output that some alternative has."""
    risks = {name for study in studies for name in study.risk_names}
    outputs = {output.name.lower(): output.name for study in studies for output in study.columns}
    given = with_indices_as_targets(spec.targets if spec else {}, risks | outputs.keys(), studies[0].year.hours)
    if unknown := [name for name in given if name not in risks and name.lower() not in outputs]:
        fix = "Name an output of `outputs`, an event, or a built-in risk"
        problems = (
            f"no alternative has such an output or risk{suggest(name, [*risks, *outputs])}. {fix}" for name in unknown
        )
        raise ConfigError(
            *(Mistake(("precision", "targets", name), text) for name, text in zip(unknown, problems, strict=True))
        )
    return {name if name in risks else outputs[name.lower()]: tolerance for name, tolerance in given.items()}


@dataclass
class PairedRefinement:
    pairing: Pairing
    targets: dict[str, Tolerance]
    max_solves: int | None  # of all sides together

    def __post_init__(self) -> None:
        self.refined: set[str] = set()  # the outputs and risks that rest on the added samples
        self._events: list[list[CompoundEvent]] = []  # what is rare on each side

    @property
    def solves(self) -> int:
        return sum(side.solves.details.with_contingencies + side.added_solves for side in self.pairing.sides)

    def run(self) -> None:
        sides = self.pairing.sides
        if not all(side.solved.any() for side in sides) or all(s.study.is_exact or s.study.steps for s in sides):
            return
        drivers = [rare_drivers(side.study, side.solves) for side in sides]
        missed = {name for own in self.outcomes().values() for name, outcome in own.items() if not outcome.met}
        if not (any(drivers) or missed) or self._room < 2 * LEAST_ROUND:
            return
        self._events = [_rare_events(side, own.values(), missed) for side, own in zip(sides, drivers, strict=True)]
        size = ROUND if self.targets else default_round(sides[0].solves.details.total)
        self.pairing.aim_at(self._events, size, self._room // 2)
        numbers = np.array([each.number for each in self.pairing.proposals])
        is_first = numbers > SCOUTS if numbers.max() > SCOUTS else numbers == numbers.max()
        counts = self._affordable(is_first * size * max(FIRST_ROUNDS / is_first.sum(), LEAST_FIRST_ROUND))
        if sum(counts):
            self.refined = {each.name for own in drivers for each in own} | {NO_SOLUTION, *self.targets}
            self.refined |= {event.name for own in self._events for event in own}
            # The headlines rest on the same samples, so that they add up.
            self.refined |= {name for side in sides for name, output in side.outputs.items() if not output.element}
        while sum(counts):
            self.pairing.add(counts)
            counts = self._next_counts()

    def caveats(self) -> Iterator[str]:
        """Where too few samples have a rare event for the intervals to allow for it."""
        if (weighting := self.pairing.pooled.weighting) is None:
            return
        few: dict[str, list[str]] = {}
        for side, events in zip(self.pairing.sides, self._events, strict=True):
            for event in events:
                hits = effective_size(weighting.weights[side.tail.hits(event) == 1])
                if hits < LEAST_HITS and event.name in (KINDS[SHED].when_positive, *self.targets):
                    few.setdefault(event.name, []).append(side.name)
        for name, names in few.items():
            yield (
                f"A search of the tails found {name} in few samples or none, for {some(names)}. The intervals of its "
                "risk, and of what it costs, may be too narrow."
                + " A target for it under `precision` adds samples."
                * self.targets.keys().isdisjoint({name, SHED})
            )

    def outcomes(self) -> dict[str, dict[str, TargetOutcome]]:
        """By alternative and target."""
        found: dict[str, dict[str, TargetOutcome]] = {}
        for side in self.pairing.sides[1:]:
            for name, tolerance in self.targets.items():
                if (estimate := self._estimate(side, name)) and not np.isnan(estimate.value):
                    half, wanted = estimate.width / 2, tolerance.half_width(estimate.value)
                    is_noise = name in side.outputs and half <= 2 * noise_of(side.outputs[name])
                    found.setdefault(side.name, {})[name] = TargetOutcome(
                        value=estimate.value,
                        half_width=None if np.isnan(half) else half,
                        wanted=wanted,
                        met=bool(half <= wanted or is_noise),
                        warning=None,
                    )
        return found

    @property
    def _room(self) -> int:
        """Samples that can still be solved on every side."""
        sides = self.pairing.sides
        most = (
            self.max_solves
            if self.max_solves is not None
            else GATE_EFFORT * sum(side.solves.details.total for side in sides)
        )
        return max(0, most - self.solves) // len(sides)

    def _estimate(self, side: Side, name: str) -> Estimate | None:
        pair = SidePair(self.pairing, side, self.pairing.sides[0], self.refined)
        if name in side.risks:
            return pair.risk(name).difference
        return pair.mean(output).difference if (output := self._output(side, name)) else None

    def _output(self, side: Side, name: str) -> Output | None:
        return None if name in side.risks else side.outputs.get(name) or self.pairing.sides[0].outputs.get(name)

    def _next_counts(self) -> list[int]:
        sides, worst = {side.name: side for side in self.pairing.sides}, (0.0, "")
        wanted = np.zeros(len(self.pairing.proposals))
        for alternative, own in self.outcomes().items():
            for name, outcome in ((name, outcome) for name, outcome in own.items() if not outcome.met):
                half = outcome.half_width or np.inf
                factor = MARGIN * (half / outcome.wanted) ** 2 if outcome.wanted else np.inf
                growth = min(max(factor, LEAST_GROWTH), MOST_GROWTH)
                wanted = np.maximum(wanted, (growth - 1) * self._needs(sides[alternative], name))
                state = f"{alternative}, {name}: {outcome.value:+.6g} ± {half:.2g}; the target is ±{outcome.wanted:.2g}"
                worst = max(worst, (factor, state))
        if worst[0]:
            log.info("after %s solves, %s", f"{self.solves:,}", worst[1])
        return self._affordable(wanted)

    def _needs(self, side: Side, name: str) -> Floats:
        """The draws from each proposal that would about halve a difference's variance.

        Plain ones are for the error of the usual samples. For that of the rare, each proposal gets its share of them.
        """
        pooled, drawn = self.pairing.pooled, np.array([each.count for each in self.pairing.proposals])
        assert pooled.weighting
        pair = SidePair(self.pairing, side, self.pairing.sides[0], self.refined)
        values = pair.at_each_sample(name, self._output(side, name))
        errors = np.nan_to_num([part.width[0] for part in pooled.parts(values)]) ** 2
        of_usual, of_rare = np.minimum(1, 3 * errors / errors.sum()) if errors.any() else (1, 0)
        sizes = pooled.weighting.weights * abs(np.nan_to_num(pooled.excess(values)[0]))
        shares = np.bincount(pooled.weighting.strata, sizes, len(drawn)) / (sizes.sum() or 1)
        needs = of_rare * shares * (drawn[1:].sum() or drawn[PLAIN])
        needs[PLAIN] += of_usual * drawn[PLAIN]
        return needs

    def _affordable(self, wanted: Floats) -> list[int]:
        """With a defensive share of plain draws and of scouts, and within the budget.

        Where every step is solved, plain draws come in whole passes.
        """
        study, defensive = self.pairing.sides[0].study, DEFENSIVE * wanted[1:].sum()
        is_scout = np.array([each.number == SCOUTS for each in self.pairing.proposals])
        counts = np.ceil(np.maximum(wanted, is_scout * defensive / max(1, is_scout.sum())))
        steps = (study.inputs.rows or 1) if study.config.solves_every_step else 1
        passes = (round if defensive else math.ceil)(max(wanted[PLAIN], defensive) / steps)
        counts[PLAIN] = steps * passes
        counts = np.floor(counts * min(1, self._room / max(counts.sum(), 1)))
        counts[PLAIN] -= counts[PLAIN] % steps
        return counts.astype(int).tolist()


def _rare_events(side: Side, driving: Iterable[CompoundEvent], missed: set[str]) -> list[CompoundEvent]:
    """Outages that shed load often also leave no solution, or make limits give way."""
    study, events = side.study, {event.name: event for event in driving}
    names = [*sorted(missed), *([NO_SOLUTION, *study.limits.any_violations] if events and side.components else ())]
    goals = [Goal(name, None) for name in names if name in side.risks]
    return list((events | {event.name: event for event in rare_events(study, side.solves, goals)}).values())
