"""One step's schedule with all that was found about it, in a form that a cache can keep."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Floats
from asse_cli.estimation.estimates import Estimate, known
from asse_cli.grid.labels import with_names
from asse_cli.grid.outages import Elements
from asse_cli.outputs.events import Event
from asse_cli.percentages import percent
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.interface import Solver
from asse_cli.study.operation.exposure import INTACT
from asse_cli.study.operation.scheduler import Scheduler
from asse_cli.study.operation.search import Found
from asse_cli.study.packing import PACKED, pack, unpack
from asse_cli.study.schedule_details import Figure, LimitDetails, SafetyDetails, ScheduleDetails

SCHEMA = pa.schema({"details": pa.string(), "schedule": PACKED, "limits": PACKED})
MARGINS_NAMED, OBSTACLES_NAMED = 10, 5
PAIRED_BUSES, FEWEST_PAIRS, MOST_PAIRS = 30_000, 64, 256  # OPF solves × buses for the cost of perfect foresight
Z = 1.96


@dataclass(frozen=True)
class Scheduled:
    details: ScheduleDetails
    schedule: Schedule
    # After a search, by the places of `exposure.py`: `margin` and `price`; and `Verification.intact` and `anywhere`,
    # with the count of samples whose intact grid has `no_solution`.
    limits: Mapping[str, Floats] = field(default_factory=dict)

    def as_row(self) -> pa.Table:
        columns = [[self.details.model_dump_json()], pack([vars(self.schedule)]), pack([self.limits])]
        return pa.table(columns, schema=SCHEMA)

    @classmethod
    def all_in(cls, table: pa.Table) -> list[Self]:
        return [
            cls(ScheduleDetails.model_validate_json(details.as_py()), Schedule(**unpack(schedule)), unpack(limits))
            for details, schedule, limits in zip(*table.select(SCHEMA.names).columns, strict=True)
        ]


def of_search(found: Found, scheduler: Scheduler, events: Mapping[int, Event], details: ScheduleDetails) -> Scheduled:
    """`events` has the violation of each limit, by its place."""
    candidate, checked, network = found.candidate, found.verification, scheduler.problem.network
    count, margins = len(checked.scenarios), candidate.intact_headroom - scheduler.monitor.resolution

    def described(place: int) -> LimitDetails:
        event, causes = events[place], {cause: hits for (own, cause), hits in checked.causes.items() if own == place}
        return LimitDetails(
            event=event.name,
            description=with_names(event.label, network),
            margin=margins[place],
            unit=event.output.unit,
            probability=checked.of_limits[place] / count,
            contingency=_name(scheduler, max(causes, key=causes.__getitem__, default=INTACT)),
        )

    def obstacles() -> Iterator[tuple[float, str]]:
        for limit in map(described, _leading(checked.of_limits.astype(float), events, OBSTACLES_NAMED)):
            under = f", mostly with {limit.contingency} out" if limit.contingency else ""
            yield limit.probability, f"{limit.event} in {percent(limit.probability)} [{limit.description}{under}]"
        for place in np.flatnonzero(checked.lost).tolist():
            under = f" with {_name(scheduler, place - 1)} out" if place else ""
            share = checked.lost[place] / count
            yield share, f"no solution, or demand in the dark,{under} in {percent(share)}"

    cost, pairs = _mean(checked.objective), int(np.clip(PAIRED_BUSES / len(network.buses), FEWEST_PAIRS, MOST_PAIRS))
    first, own = checked.scenarios[:pairs], checked.objective[:pairs]
    foreseen = _objective(scheduler, scheduler.with_foresight, first)
    premium = _mean(own - _objective(scheduler, scheduler.flows_under(found.least_cost.schedule), first))
    safety = SafetyDetails(
        max_risk=checked.max_risk,
        met=checked.is_met,
        risk=_figure(checked.risk),
        samples=count,
        contingencies=len(scheduler.monitor.security or ()),
        least_cost_risk=found.least_cost.risk,
        cost=cost,
        least_cost=_less(cost, premium),
        perfect_foresight=_less(cost, _mean(own - foreseen)),
        premium=premium,
        cost_of_uncertainty=_mean(own - foreseen),
        foresight_unsolved=np.isnan(foreseen).mean(),
        margins=list(
            map(
                described,
                _leading(
                    candidate.prices * margins.clip(0, 1) * (margins > scheduler.monitor.resolution),
                    events,
                    MARGINS_NAMED,
                ),
            )
        ),
        in_the_way=[text for _, text in sorted(obstacles(), reverse=True)[:OBSTACLES_NAMED]],
        rounds=found.rounds,
    )
    limits = {"margin": margins, "price": candidate.prices, "intact": checked.intact, "anywhere": checked.anywhere}
    limits["no_solution"] = np.isnan(checked.objective).sum(keepdims=True)
    return Scheduled(details.model_copy(update={"safety": safety}), candidate.schedule, limits)


def _leading(scores: Floats, events: Mapping[int, Event], count: int) -> list[int]:
    return [
        place for place in np.argsort(-scores, kind="stable")[:count].tolist() if scores[place] > 0 and place in events
    ]


def _name(scheduler: Scheduler, contingency: int) -> str | None:
    if contingency == INTACT or not (security := scheduler.monitor.security):
        return None
    network = scheduler.problem.network
    return with_names(Elements(network).listed(security.out[[contingency]].indices.tolist()), network)


def _objective(scheduler: Scheduler, solver: Solver, scenarios: Scenarios) -> Floats:
    solutions = solver.solve(scenarios)
    return np.where(
        solutions.status == SolveStatus.SOLVED, objective_value(scheduler.monitor.problem, solutions), np.nan
    )


def _figure(estimate: Estimate) -> Figure:
    return Figure(value=estimate.value, low=estimate.low, high=estimate.high)


def _mean(values: Floats) -> Figure | None:
    if len(values := known(values)) < 2:
        return None
    return _figure(Estimate.around(values.mean(), Z * values.std(ddof=1) / np.sqrt(len(values)), ""))


def _less(cost: Figure | None, difference: Figure | None) -> Figure | None:
    if not (cost and difference):
        return None
    half_width = math.hypot(*((each.high or 0) - each.value for each in (cost, difference)))
    return _figure(Estimate.around(cost.value - difference.value, half_width, ""))
