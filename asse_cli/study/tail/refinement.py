"""The loop that adds samples until every goal is met, or the budget ends."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from asse_cli.estimation.estimates import UNSEEN, Estimate
from asse_cli.estimation.importance import LEAST_HITS, UNWEIGHTED, WeightedEstimate
from asse_cli.estimation.statistics import MethodEstimates, OutputEstimates
from asse_cli.logs import logger
from asse_cli.outputs.events import NO_SOLUTION, CompoundEvent
from asse_cli.outputs.kinds import COST, SHED, TOTAL_COST
from asse_cli.outputs.output import Output
from asse_cli.study.draws import Draws, draw
from asse_cli.study.resources import Resources
from asse_cli.study.results import Solves, Surrogates
from asse_cli.study.sampling import MAX_VALUES, sample_counts
from asse_cli.study.study import Study
from asse_cli.study.tail.goals import Goal, goals_of, rare_events, solves_a_sample
from asse_cli.study.tail.guides import LatentMap
from asse_cli.study.tail.outage_search import OutageSearch
from asse_cli.study.tail.outage_tilts import OutageTilts
from asse_cli.study.tail.pooled import Pooled
from asse_cli.study.tail.samples import PLAIN, SCOUTS, TailSamples
from asse_cli.study.tail.search import search
from asse_cli.uncertainty.proposals import Mixture

ROUND, LEAST_ROUND = 500, 50  # draws for each event in a round of the search, with `precision`; and the fewest
DEFENSIVE = 0.1  # of a round's aimed draws: as many again are plain, which bounds the weights, and as many are scouts
LEAST_GROWTH, MOST_GROWTH, MARGIN, EXACT_MARGIN = 1.15, 4.0, 1.08, 1.005  # factors on the samples, in one round
OUTAGE_GROWTH = 2.0  # the most, since one hit by a new cut set can overstate the error until it is mended
MOST_SEARCHES, MOST_PROPOSALS = 3, 12
SEARCH_ROUNDS = 4  # what a search and its first draws usually take
GATE_EFFORT = 60  # without `precision`, the budget is this many times the study's own solves
MOST_EVALUATIONS = 2**24

log = logger(__name__)


@dataclass
class Refinement:
    """The tail's samples, and which estimates rest on them."""

    pooled: Pooled
    outputs: list[Output]
    events: list[CompoundEvent]

    def apply(self, found: MethodEstimates) -> MethodEstimates:
        pooled, method = self.pooled, found.method
        by_output = {each.output: each for each in found.outputs}
        with threadpool_limits(1):
            for output, estimator in zip(self.outputs, pooled.estimators(method, self.outputs), strict=True):
                by_output[output] = pooled.refined(by_output[output], estimator)
            risks = {event.name: pooled.risk(method, event)[0] for event in self.events if event.name in found.risks}
        outputs = _with_summed_cost(list(by_output.values()), pooled.tail.study.problem.shedding_price or 0)
        return replace(found, outputs=outputs, risks=found.risks | risks)

    def reached(self, event: CompoundEvent) -> bool:
        return self.pooled.of_event("mc", event).effective_hits >= LEAST_HITS


def _with_summed_cost(found: list[OutputEstimates], price: float) -> list[OutputEstimates]:
    """Only the price of shedding needs weighted samples. So the mean total cost is the sum of its two parts' means,
    unless its own interval is the narrower."""
    means = {each.output.name: each.statistics["mean"] for each in found}
    if not means.keys() >= {COST, SHED, TOTAL_COST}:
        return found
    cost, shed, own = means[COST], means[SHED].times(price), means[TOTAL_COST]
    summed = Estimate.around(cost.value + shed.value, np.hypot(cost.width, shed.width) / 2, shed.estimator)
    mean = {"mean": summed if summed.width < own.width else own}
    return [
        replace(each, statistics=each.statistics | mean) if each.output.name == TOTAL_COST else each for each in found
    ]


def default_round(done: int) -> int:
    """The size of a search's rounds where no precision is asked for: it keeps in proportion to the study's own."""
    return min(ROUND, max(LEAST_ROUND, done // 5))


def budget_of(study: Study, done: int) -> int:
    """The samples that the tail may have, after `done` of the study's own. Their contingencies count as solves."""
    spec, each = study.config.precision, solves_a_sample(study)
    spent = done + (sample_counts(study)[1] * len(study.contingencies.listed) if study.contingencies else 0)
    left = (spec.max_solves - spent) // each if spec else min((GATE_EFFORT - 1) * done, 1_000_000 // each)
    return min(left, MAX_VALUES // max(1, len(study.inputs.names)) - done)


def refine(
    study: Study,
    solves: Solves,
    surrogates: Surrogates,
    draws: Draws | None,
    headline: MethodEstimates,
    drivers: dict[Output, CompoundEvent],
    resources: Resources,
) -> Refinement | None:
    """None if the validation samples are enough, or there is no budget."""
    budget, goals = budget_of(study, solves.details.total), goals_of(study)
    driving = {event.name for event in drivers.values()}
    goals = [g for g in goals if g.output in drivers or g.name in driving or not g.is_met_by(g.estimate_in(headline))]
    if not (goals or drivers) or budget < 2 * LEAST_ROUND:
        return None
    rare = {event.name: event for event in (*drivers.values(), *rare_events(study, solves, goals))}
    events = rare | {goal.name: study.event(goal.name) for goal in goals if goal.output is None}
    pooled = {*drivers, *(goal.output for goal in goals)}
    if any(output and output.group == "unserved" for output in pooled):  # the buses' indices are scaled to the system's
        asked = {goal.name for goal in goals_of(study)}
        pooled |= {each for each in study.outputs if each.is_driven_by("shed") and each.name not in asked}
        events |= {name: study.event(name) for name in {"shedding"} - asked}
    outputs = [output for output in study.outputs if output in pooled]
    size = ROUND if study.config.precision and goals else default_round(solves.details.total)
    with threadpool_limits(1):
        tail, space, outages = empty_tail(study, solves, resources)
        refinement = Refinement(Pooled(tail, surrogates, draws), outputs, list(events.values()))
        sought = ({NO_SOLUTION: study.event(NO_SOLUTION)} if outages and drivers else {}) | rare
        _Loop(refinement, space, outages, headline.method, budget).run(goals, list(sought.values()), size)
        if outages:  # samples that were aimed at shedding often show these too, and far better than the validation
            others = map(study.event, (NO_SOLUTION, *study.limits.any_violations))
            refinement.events += [each for each in others if each.name not in events and refinement.reached(each)]
    return refinement


def empty_tail(
    study: Study, solves: Solves, resources: Resources
) -> tuple[TailSamples, LatentMap, OutageSearch | None]:
    """With the plain proposal and the scouts, and what searches for more."""
    space = LatentMap(study.inputs)
    tilts = OutageTilts(study, space) if study.inputs.outages else None
    tail = TailSamples(study, solves, resources, [Mixture([(tilts or space).plain]), (tilts or space).scouts()])
    return tail, space, OutageSearch(tail, space, tilts) if tilts else None


@dataclass
class _Loop:
    refinement: Refinement
    space: LatentMap
    outages: OutageSearch | None
    method: str
    budget: int

    @property
    def tail(self) -> TailSamples:
        return self.refinement.pooled.tail

    def run(self, goals: list[Goal], rare: list[CompoundEvent], size: int) -> None:
        if not self.refinement.outputs and self._plain_draws_decide(goals, SEARCH_ROUNDS * size):
            return
        wanted, searches = self._search(rare, size) or Counter({PLAIN: size}), 1
        while counts := self._affordable(wanted, scouting=bool(rare or self.outages)):
            self.tail.add(counts)
            wanted = Counter()
            for goal in goals:
                wanted |= self._needs(goal)
            if self.outages and (mended := self._mend(self.outages, rare)):
                wanted = mended  # the errors so far are mostly of hits that these draws will serve
                continue
            lost = [event for event in rare if self._is_lost(event) and (event.clauses or not self.outages)]
            if lost and searches < (MOST_SEARCHES if wanted else 2):
                wanted, searches = self._search(lost, size * 2**searches) or wanted, searches + 1

    def _plain_draws_decide(self, goals: list[Goal], most: int) -> bool:
        """Gates on events that were never seen need only a bound, which may take fewer draws than a search would."""
        study, solves = self.tail.study, self.tail.solves
        if not all(goal.limit and not solves.hits(study.event(goal.name), study).any() for goal in goals):
            return False
        needed = math.ceil(EXACT_MARGIN * UNSEEN / min(goal.limit or 1 for goal in goals)) - self.tail.counts[PLAIN]
        if not 0 < needed <= min(most, self.budget) or study.config.solves_every_step:
            return False
        self.tail.add({PLAIN: needed})
        return not any(list(map(self._needs, goals)))

    def _search(self, events: list[CompoundEvent], size: int) -> Counter[int]:
        """Add a proposal for each event that is found, and give its first draws."""
        most, counts = (self.budget - len(self.tail)) // 2, Counter[int]()
        if events and most >= LEAST_ROUND and (self.outages or self.tail.study.inputs.names):
            find = self.outages or partial(search, self.tail, self.space)
            for mixture in find(events, size, most):
                counts[len(self.tail.proposals)] = 2 * size
                self.tail.proposals.append(mixture)
        if counts and self.outages and size < ROUND:  # so small a search misses cut sets, and few rounds follow it
            counts[SCOUTS] = 2 * size
        return counts

    def _mend(self, outages: OutageSearch, events: list[CompoundEvent]) -> Counter[int]:
        """Add a proposal for ways to each event that the search missed, and give its first draws."""
        counts = Counter[int]()
        for event in events if len(self.tail.proposals) < MOST_PROPOSALS else ():
            if event.clauses and (found := outages.mend(event, (self.budget - len(self.tail)) // 4)):
                counts[len(self.tail.proposals)] = max(LEAST_ROUND, math.ceil(found[1] * len(self.tail)))
                self.tail.proposals.append(found[0])
        return counts

    def _is_lost(self, event: CompoundEvent) -> bool:
        """Whether the event happens, but no proposal covers it."""
        return not self.refinement.reached(event) and bool(np.nansum(self.tail.hits(event)))

    def _affordable(self, wanted: Counter[int], scouting: bool) -> dict[int, int]:
        """With the defensive draws, within the budget, and in whole passes where every step is solved."""
        defensive, left = math.ceil(DEFENSIVE * wanted.total()), self.budget - len(self.tail)
        wanted = wanted | Counter({PLAIN: defensive, SCOUTS: defensive * scouting})
        counts = {
            source: count * min(left, wanted.total()) // wanted.total() for source, count in sorted(wanted.items())
        }
        if counts and (study := self.tail.study).config.solves_every_step:
            steps, room = study.inputs.rows or 1, left - sum(counts.values()) + counts[PLAIN]
            is_aimed = any(count for source, count in counts.items() if source > SCOUTS)  # then a part of one can wait
            counts[PLAIN] = steps * min((round if is_aimed else math.ceil)(counts[PLAIN] / steps), room // steps)
        return {source: count for source, count in counts.items() if count}

    def _needs(self, goal: Goal) -> Counter[int]:
        """The draws that each proposal should add, in proportion to its part in the error."""
        estimate, found = self._estimate(goal)
        is_exact, wanted = found.estimate.estimator == UNWEIGHTED, goal.wanted(estimate)
        is_met = goal.is_met_by(estimate) if is_exact else estimate.width / 2 <= wanted
        is_over = is_met or goal.is_below_noise(estimate)
        if not is_over and found.evaluation_error > wanted / 2 and self._evaluate_more():
            return self._needs(goal)
        self._show(goal, estimate, wanted)
        if is_over:
            return Counter()
        added = min(_growth(goal, estimate, is_exact), OUTAGE_GROWTH if self.outages and not is_exact else np.inf) - 1
        errors = np.bincount(self.tail.sources, found.terms**2, len(self.tail.proposals))
        needs = np.ceil(added * np.array(self.tail.counts) * np.minimum(1, 3 * errors / (errors.sum() or 1)))
        # Scouts are seldom the cheapest remedy. But where nearly all the error is theirs, nothing else would grow.
        least = math.ceil((LEAST_GROWTH - 1) * self.tail.counts[SCOUTS])
        needs[SCOUTS] = min(needs[SCOUTS], max(least, *np.delete(needs, SCOUTS)))
        return +Counter(dict(enumerate(needs.astype(int).tolist()))) or Counter({PLAIN: self.tail.counts[PLAIN]})

    def _estimate(self, goal: Goal) -> tuple[Estimate, WeightedEstimate]:
        pooled = self.refinement.pooled
        if goal.limit:
            risk, found = pooled.risk(self.method, self.tail.study.event(goal.name))
            return risk.with_failures, found
        if goal.output:
            found = pooled.mean(self.method, goal.output)
        else:
            found = pooled.probability(self.method, self.tail.study.event(goal.name))
        return found.estimate, found

    def _evaluate_more(self) -> bool:
        pooled, study = self.refinement.pooled, self.tail.study
        count = 4 * len(pooled.draws.failing.values) if pooled.draws else math.inf
        if count > min(MOST_EVALUATIONS, MAX_VALUES // len(study.inputs.names)):
            return False
        pooled.draws = draw(study, pooled.surrogates.feasibility, self.tail.resources, count=int(count))
        return True

    def _show(self, goal: Goal, estimate: Estimate, wanted: float) -> None:
        solves = f"{self.tail.all_solves + self.tail.solves.details.with_contingencies:,}"
        aim = f"its limit is {goal.limit:.3g}" if goal.limit else f"the target is ±{wanted:.2g}"
        log.info("%s: %.6g ± %.2g after %s solves; %s", goal.name, estimate.value, estimate.width / 2, solves, aim)


def _growth(goal: Goal, estimate: Estimate, is_exact: bool) -> float:
    """The factor on the samples that should meet the goal. A gate grows slowly, since it may be decided sooner."""
    wanted, most = goal.wanted(estimate), 2.0 if goal.limit and estimate.value else MOST_GROWTH
    if is_exact and not estimate.value:  # the bound falls with the draws, not with their square root
        bound = goal.limit or 2 * wanted
        return min(EXACT_MARGIN * max(estimate.high / bound, 1), most) if bound else most
    growth = MARGIN * (estimate.width / 2 / wanted) ** 2 if wanted else most
    return min(max(growth, LEAST_GROWTH), most)
