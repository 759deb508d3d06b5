"""Solve each sample, and measure its outputs.

The cache keeps whole solutions, not outputs, so other outputs need no new solves.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Ints
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.audit_result import Audit
from asse_cli.study.auditing import audit
from asse_cli.study.blocks import LazyTable, blocks, number_columns, number_field, regrouped
from asse_cli.study.cache import CachedRows
from asse_cli.study.cached_solves import anchored_task, measured, measuring_seconds, softened, solve_cached
from asse_cli.study.causes import common_causes
from asse_cli.study.details import ContingencyDetails, SolveDetails
from asse_cli.study.n1.stage import analyse
from asse_cli.study.operation.scheduled import Scheduled
from asse_cli.study.operation.scheduling import make_schedules, step_of, under
from asse_cli.study.operation.tables import schedule_tables, violations_table
from asse_cli.study.resources import Resources
from asse_cli.study.results import CROSS_FITTED, Samples, Solves
from asse_cli.study.sensitivities import sensitivities
from asse_cli.study.study import Study
from asse_cli.study.unserved import unserved_table

WIDE_ROW_GROUP = 2  # blocks of values in a row group: a wide file with many row groups takes gigabytes to open


def solve(study: Study, samples: Samples, resources: Resources) -> Solves:
    study.check_backend()
    steps = study.steps
    if schedules := make_schedules(study, list(map(step_of, steps or [study])), resources) if study.config.flow else []:
        study = under(study, schedules)
    backend, is_train = study.config.solver.backend, samples.is_train
    scenarios = study.scenarios(samples.values(), samples.ids, samples.out(study))
    if steps and schedules:
        scenarios = replace(scenarios, step=np.arange(len(steps)).repeat(len(scenarios) // len(steps)))
    task = anchored_task(study)
    may_train = (is_train | ((samples.places < CROSS_FITTED) & bool(study.config.methods))) & samples.is_intact
    training = solve_cached(study, backend, scenarios[may_train], "training", resources, task)
    validation = solve_cached(study, backend, scenarios[~may_train], "validation", resources, task)
    solved = CachedRows.merged(may_train, training, validation)
    outcomes = solved.take(["status", "cause", "reason", "seconds"])
    status = outcomes["status"].to_numpy()
    ordinary = (status == SolveStatus.SOLVED) & samples.is_intact & ~softened(solved, study.problem)
    derivatives, seconds = sensitivities(study, scenarios[is_train], solved[is_train], ordinary[is_train], resources)
    tables = {
        "solutions": _solutions(study, samples.labels, solved),
        "limits": _limits(study, samples.ids, solved),
        "sensitivities": derivatives,
    }
    if study.problem.shedding_price is not None:
        tables["unserved"] = unserved_table(study.problem, solved)
    if schedules:
        tables |= schedule_tables(study, schedules, study.times if steps else None)
        tables["violations"] = violations_table(study, solved[~is_train])
    audited = audit(study, scenarios, solved, status, resources)
    details = SolveDetails(
        **_counts(outcomes),
        reused=solved.reused,
        seconds_per_solve=outcomes["seconds"].to_numpy().mean() + measuring_seconds(study, solved),
        sensitivity_seconds=seconds,
        causes=common_causes(outcomes, study.problem.network),
        audit=audited,
        operation=schedules[0].details if schedules else None,
        notes=[audited.note] if audited.checked_nothing else [],
    )
    after: list[ContingencyDetails] = []
    if study.contingencies:
        more, (details.contingencies, *after), notes = analyse(study, scenarios[~is_train], resources, len(steps))
        tables, details.notes = tables | more, details.notes + notes
    return Solves(tables, _by_step(details, steps, outcomes, schedules, after) if steps else details, samples)


def _by_step(
    whole: SolveDetails,
    steps: Sequence[Study],
    outcomes: pa.Table,
    schedules: Sequence[Scheduled],
    after: Sequence[ContingencyDetails],
) -> SolveDetails:
    """The audit is of all steps together."""
    found, parts = [], regrouped([outcomes], len(outcomes) // len(steps))
    for step, own, scheduled, contingencies in zip_longest(steps, parts, schedules, after):
        changes = {"causes": common_causes(own, step.problem.network), "operation": scheduled and scheduled.details}
        changes |= {"when": step.when, "contingencies": contingencies, "audit": Audit(note=""), "notes": []}
        found.append(whole.model_copy(update=_counts(own) | changes))
    whole = whole.model_copy(update={"steps": found})
    return whole.model_copy(update={"operation": whole.by_risk[0].operation})


def _counts(outcomes: pa.Table) -> dict[str, int]:
    counts = np.bincount(outcomes["status"].to_numpy(), minlength=len(SolveStatus)).tolist()
    return {each.label: counts[each] for each in SolveStatus}


def _solutions(study: Study, labels: pa.Table, solved: CachedRows) -> LazyTable:
    outputs, labels = study.columns, labels.drop_columns(["split", "round"])
    numbers = [number_field(output.name, output.unit) for output in outputs]
    schema = pa.schema([*labels.schema, ("status", pa.string()), ("iterations", pa.int64()), *numbers])
    status_labels = pa.array([status.label for status in SolveStatus])

    def part(block: slice) -> pa.Table:
        rows, values = solved[block], measured(study, solved[block], outputs)
        status, iterations = rows.take(["status", "iterations"]).columns
        columns = [*labels[block].columns, status_labels.take(status), iterations, *number_columns(values)]
        return pa.table(columns, schema=schema)

    return LazyTable(schema, lambda: map(part, blocks(len(solved), len(outputs) // WIDE_ROW_GROUP)))


def _limits(study: Study, ids: Ints, solved: CachedRows) -> LazyTable:
    """For each sample, the limits that bind or else why it has no solution."""

    def part(block: slice) -> pa.Table:
        return solved[block].take(columns).add_column(0, "sample_id", pa.array(ids[block]))

    columns = ["cause", "reason", "binding", *["softened"] * study.problem.soft_limits]
    bytes_each = len(study.limits.events) // 8 + 16
    return LazyTable(part(slice(1)).schema, lambda: map(part, blocks(len(ids), bytes_each)))
