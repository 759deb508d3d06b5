"""A rough count, before a run, of the solves that its goals will add. It rests on a few trial solves."""

import math

import numpy as np
from scipy.special import ndtri

from asse_cli.arrays import Floats
from asse_cli.estimation.estimates import MONTE_CARLO, TAIL, UNSEEN, Estimate, known
from asse_cli.outputs.events import CompoundEvent
from asse_cli.study.cache import CachedRows
from asse_cli.study.cached_solves import measured
from asse_cli.study.contingencies.analysis import SecurityEvent
from asse_cli.study.study import Study
from asse_cli.study.tail.goals import RARE, Goal, goals_of
from asse_cli.study.tail.refinement import ROUND, SEARCH_ROUNDS, budget_of, default_round
from asse_cli.study.tail.samples import hits_in

AIMED_VARIANCE = 8.0  # of one aimed draw, over the square of a rare risk: 5 to 10 for a half-space at 1e-4 to 1e-7
UNKNOWN_RISK = 0.1
GATE_TOLERANCE = 0.3  # the relative half-width that decides a rare gate, unless the risk is very near it


def added_solves(study: Study, mw: Floats, trial: CachedRows, own_solves: int) -> int:
    """`mw` has the inputs of the `trial` solves. Goals share their draws, but each rare one has a search of its own."""
    if study.is_exact:
        return 0
    needs = [_needs(study, goal, mw, trial) for goal in goals_of(study)]
    drivers = [event for event in study.events if event.name == event.output.kind.when_positive]
    searched = sum(np.nanmean(np.r_[0, hits_in(study, trial, CompoundEvent.of(each))]) < RARE for each in drivers)
    plain, aimed = max((count for count, _ in needs), default=0), sum(count for _, count in needs)
    total = max(0, plain - own_solves) + aimed + searched * SEARCH_ROUNDS * default_round(own_solves)
    return math.ceil(min(total, max(0, budget_of(study, own_solves))))


def _needs(study: Study, goal: Goal, mw: Floats, trial: CachedRows) -> tuple[float, float]:
    """Plain draws, and aimed ones."""
    z = ndtri(1 - TAIL)
    if not goal.output and isinstance(study.event(goal.name), SecurityEvent):  # which the trial cannot tell
        return z**2 * UNKNOWN_RISK * (1 - UNKNOWN_RISK) / goal.wanted(
            Estimate.around(UNKNOWN_RISK, 0, MONTE_CARLO)
        ) ** 2 if goal.tolerance else 0, 0
    values = (
        measured(study, trial, [goal.output])[:, 0] if goal.output else hits_in(study, trial, study.event(goal.name))
    )
    if len(known(values)) < 2:
        return 0, 0
    mean = float(known(values).mean())
    is_rare = (
        np.mean(known(values) > goal.output.resolution) < RARE if goal.output and goal.output.lower == 0 else False
    )
    if not is_rare and (goal.output or mean >= RARE):
        wanted = goal.wanted(Estimate.around(mean, 0, MONTE_CARLO))
        return (z**2 * _unexplained_variance(study, mw, values) / wanted**2 if wanted else 0), 0
    if goal.tolerance and not goal.tolerance.relative:
        return UNSEEN / (2 * goal.tolerance.half_width(0)), SEARCH_ROUNDS * ROUND
    relative = goal.tolerance.half_width(1) if goal.tolerance else GATE_TOLERANCE
    return 0, SEARCH_ROUNDS * ROUND + z**2 * AIMED_VARIANCE / relative**2


def _unexplained_variance(study: Study, mw: Floats, values: Floats) -> float:
    """With a surrogate, what a parabola in the net power and a plane in the leading inputs leave."""
    y, mw = known(values), mw[~np.isnan(values)]
    if not study.config.methods:
        return float(y.var())
    net, leading = mw @ study.inputs.net, np.argsort(-mw.std(axis=0))[: len(y) // 10]
    terms = np.column_stack([np.ones(len(y)), net, net**2, mw[:, leading]])
    return float(np.var(y - terms @ np.linalg.lstsq(terms, y)[0]))
