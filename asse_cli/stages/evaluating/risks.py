"""The probability of events: the config's own, curtailment and shedding, limits that bind, and no solution at all."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.estimation.averages import monte_carlo_probability, surrogate_probability
from asse_cli.estimation.evidence import Estimate, Evaluations, Evidence, known
from asse_cli.outputs.output import Output
from asse_cli.outputs.selection import Event
from asse_cli.stages.setup.study import Study
from asse_cli.stages.state.artifacts import read_binding
from asse_cli.stages.state.run import Run


@dataclass(frozen=True)
class Risk:
    """A probability, both ways. A sample with no solution may be the very one in which the event would happen."""

    among_solved: Estimate
    with_failures: Estimate  # among all samples, with each failed one counted as a hit

    @classmethod
    def counted(cls, hits: int, solved: int, total: int) -> Self:
        return cls(monte_carlo_probability(hits, solved), monte_carlo_probability(hits + total - solved, total))


def events_by_output(study: Study) -> dict[Output, list[Event]]:
    """The events that an output's values decide."""
    limits = [Event(limit.name, limit.output, limit.is_upper, limit.threshold) for limit in study.limits.all]
    by_output = defaultdict(list)
    for event in (*study.events, *limits):
        by_output[event.output].append(event)
    return dict(by_output)


def risk_in_solves(event: Event, solved: Floats) -> Risk:
    return Risk.counted(int(event.happens(solved).sum()), len(known(solved)), len(solved))


def risk_by_surrogate(event: Event, evidence: Evidence, failing: Evaluations) -> Risk:
    """`failing` has a 1 for each draw that is expected to fail, and a 0 for each that `evidence` has a value for."""
    solved, predicted = (_hits(event, values) for values in (evidence.solved, evidence.predicted))
    evaluated = event.happens(evidence.evaluations.values).astype(np.float64)
    among_solved = surrogate_probability(
        Evidence(solved, predicted, Evaluations(evaluated, evidence.evaluations.starts))
    )
    if len(evaluated) == len(failing.values) and not np.isnan(solved + predicted).any():
        return Risk(among_solved, among_solved)
    of_all = failing.values.copy()
    of_all[failing.values == 0] = evaluated
    solved, predicted = np.nan_to_num(solved, nan=1.0), np.nan_to_num(predicted, nan=1.0)
    return Risk(among_solved, surrogate_probability(Evidence(solved, predicted, Evaluations(of_all, failing.starts))))


def no_solution_in_solves(solved: Bools) -> Risk:
    estimate = monte_carlo_probability(int((~solved).sum()), len(solved))
    return Risk(estimate, estimate)


def no_solution_by_surrogate(solved: Bools, expected_solvable: Bools, failing: Evaluations) -> Risk:
    failed, expected = (np.where(flags, 0.0, 1.0) for flags in (solved, expected_solvable))
    estimate = surrogate_probability(Evidence(failed, expected, failing))
    return Risk(estimate, estimate)


def limit_risks(run: Run, rows: Bools, solved: int) -> Iterator[tuple[str, Risk]]:
    """How often any limit of each kind binds in the chosen samples, and how often each one does."""
    limits, total = run.study.limits.all, int(rows.sum())
    kinds = np.array([limit.any_name for limit in limits])
    each, of_kind = np.zeros(len(limits), dtype=np.int64), dict.fromkeys(kinds.tolist(), 0)
    for binding in read_binding(run, rows):
        each += binding.sum(axis=0)
        for kind in of_kind:
            of_kind[kind] += int(binding[:, kinds == kind].any(axis=1).sum())
    for kind, hits in of_kind.items():
        yield kind, Risk.counted(hits, solved, total)
    for limit, hits in zip(limits, each.tolist(), strict=True):
        yield limit.name, Risk.counted(hits, solved, total)


def _hits(event: Event, values: Floats) -> Floats:
    return np.where(np.isnan(values), np.nan, event.happens(values))
