"""Make the schedule of each step of a study, and keep it."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Ints
from asse_cli.config.operation import OperationSpec
from asse_cli.digests import digest
from asse_cli.grid.data import SCHEDULE
from asse_cli.grid.labels import with_names
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.study.cache import keys_of
from asse_cli.study.cached_solves import problem_key
from asse_cli.study.operation.exposure import Security
from asse_cli.study.operation.limits import events_by_place
from asse_cli.study.operation.scheduled import SCHEMA, Scheduled, of_search
from asse_cli.study.operation.scheduler import Scheduler
from asse_cli.study.operation.search import Effort, Step, search
from asse_cli.study.resources import Resources
from asse_cli.study.results import Solves
from asse_cli.study.sampling import draw_failures
from asse_cli.study.schedule_details import ScheduleDetails
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study

REVISION = 5  # of the search: raise it with any change that alters its schedules


def step_of(study: Study) -> Step:
    """Of a study with one schedule for all its samples, such as one of another's `steps`."""
    inputs = study.inputs

    def draw(count: int, number: int) -> Scenarios:
        rng = stream(study.config.seed, Purpose.SCHEDULE, number)
        rows = None if inputs.rows is None else rng.integers(inputs.rows, size=count)
        values = inputs.draw(count, "random" if number else "sobol", rng, rows)
        failed = draw_failures(study, count, Purpose.SCHEDULE, number)
        return study.scenarios(
            values, out=inputs.outages.out(failed) if inputs.outages and failed is not None else None
        )

    return Step(inputs.typical_mw, draw, study.step or 0)


def make_schedules(study: Study, steps: Sequence[Step], resources: Resources) -> list[Scheduled]:
    """Under `max_risk`, each is joint over the contingencies that count."""
    problem, spec = cast(PowerFlow, study.problem), cast(OperationSpec, study.config.flow)
    if not problem.is_pending:
        given = (problem.schedule[[step.row % len(problem.schedule)]] for step in steps)  # one may serve them all
        details = _details(study, spec)
        return [Scheduled(details, replace(own, mw=step.mw[None])) for own, step in zip(given, steps, strict=True)]
    scheduler = Scheduler(problem, security := _security(study) if spec.max_risk else None)
    effort = Effort.of(spec.max_risk, scheduler, len(steps)) if spec.max_risk else None

    def key(step: Step) -> bytes:
        drawn = effort and vars(step.draw(effort.searched, 0))
        names = problem.network.attributes, [event.name for event in study.limits.events]
        return digest(step.mw, drawn).encode() + digest(REVISION, problem.schedule, effort, security, names).encode()

    def make(missing: Ints) -> Iterator[pa.Table]:
        return study.threads.map(lambda row: _made(study, scheduler, steps[row], effort).as_row(), missing.tolist())

    cache = resources.cache(problem_key(problem), "schedules")
    return Scheduled.all_in(
        cache.rows(keys_of(map(key, steps)), make, resources.progress_of("scheduling")).take(SCHEMA.names)
    )


def under(study: Study, outcomes: Sequence[Scheduled]) -> Study:
    """The study whose power flow has these schedules, a step each."""
    schedule = Schedule.stacked([each.schedule for each in outcomes])
    return replace(study, problem=replace(cast(PowerFlow, study.problem), schedule=schedule, is_pending=False))


def as_solved(study: Study, solves: Solves) -> tuple[Study, list[Scheduled]]:
    """The study under the schedules of its solves, if it has any; and those."""
    if not study.config.flow:
        return study, []
    return under(study, schedules := Scheduled.all_in(solves.tables["set_points"].read())), schedules


def for_preview(study: Study) -> tuple[Study, list[str], int]:
    """The study under a schedule that needs no search; warnings; and about how many flows the search would take."""
    spec = cast(OperationSpec, study.config.flow)
    plain = study.config.model_copy(update={"operation": spec.model_copy(update={"max_risk": None})})
    totals = cast(PowerFlow, study.problem).schedule.pg_mw.sum(axis=1)  # a table may have a schedule for each step
    step = replace(step_of(study), row=int(abs(totals - totals.mean()).argmin()))
    (outcome,), flows = make_schedules(replace(study, config=plain), [step], Resources()), 0
    if spec.max_risk:
        steps = len(study.steps) or 1
        effort = Effort.of(spec.max_risk, Scheduler(cast(PowerFlow, study.problem), _security(study)), steps)
        flows = steps * (effort.verified + 2 * effort.searched)
    return under(study, [outcome]), [outcome.details.problem] if outcome.details.problem else [], flows


def _security(study: Study) -> Security | None:
    if study.contingencies and (listed := study.contingencies.listed).is_counted.any():
        return Security(listed.out[listed.is_counted], listed.rating_mva)
    return None


def _details(study: Study, spec: OperationSpec) -> ScheduleDetails:
    columns = (item for table in study.data if table.matrix == SCHEDULE for item in table.columns.items())
    has_shares = any(name.lower() == "share" and set(cells) != {None} for name, cells in columns)
    response = spec.response or ("given" if has_shares else "pmax")
    return ScheduleDetails(
        schedule="safe" if spec.max_risk else spec.schedule if isinstance(spec.schedule, str) else "table",
        response=response if isinstance(response, str) else "given",
        q_limits=spec.q_limits,
    )


def _made(study: Study, scheduler: Scheduler, step: Step, effort: Effort | None) -> Scheduled:
    """Where the OPF has no solution, the nearest thing to one stands in, so that its risks can still be told."""
    started, details = time.thread_time(), _details(study, cast(OperationSpec, study.config.flow))
    solution = scheduler.least_cost.solve(Scenarios.of(step.mw[None]))
    if failure := solution.failures[0]:
        elastic = scheduler.tightened.solve(step.mw, np.zeros(len(scheduler.monitor.resolution)))
        reason = with_names(failure.reason, study.problem.network).removesuffix(".")
        instead = (
            "one that exceeds voltage and rating limits"
            if elastic
            else "a flat one, with no power set and nominal voltages"
        )
        if not (elastic and effort):
            details.problem = (
                f"There is no optimal schedule, since the OPF has no solution at the inputs' mean: {reason}. The "
                f"results are those of {instead}. Widen the limit with network.edit, or give operation.schedule."
            )
        if not elastic:
            details.schedule = "optimal"
            return Scheduled(details, replace(scheduler.problem.schedule, mw=step.mw[None]))
        solution = elastic.solution
    if effort:
        outcome = of_search(search(scheduler, step, effort, solution), scheduler, events_by_place(study), details)
    else:
        outcome = Scheduled(details, scheduler.schedule_of(solution, step.mw))
    if failure and (safety := outcome.details.safety):
        safety.in_the_way.insert(0, f"even at the inputs' mean the OPF has no solution, since {reason}")
    outcome.details.seconds = time.thread_time() - started
    return outcome
