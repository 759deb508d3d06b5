"""Gather each step's cost and main risks."""

from collections.abc import Collection
from itertools import compress

from asse_cli.outputs.kinds import COST
from asse_cli.report.summary import Interval, RiskSummary, StepSummary
from asse_cli.study.results import StudyResults


def summarise_steps(results: StudyResults, risks: Collection[str]) -> list[StepSummary] | None:
    """Each has these risks, and its likeliest violation."""
    study, evaluation = results.study, results.evaluation
    if not evaluation.details.steps or study.times is None:
        return None
    violations = [each.name for each in compress(study.limits.events, study.limits.is_violation) if each.output.element]
    given = zip(
        study.times.tolist(),
        results.solves.details.steps,
        evaluation.details.steps,
        evaluation.rows_by_step("statistics", output=[COST], statistic=["mean"]),
        evaluation.rows_by_step("risks", event=risks),
        evaluation.rows_by_step("risks", "probability", event=violations),
        strict=True,
    )
    found = []
    for time, solves, evaluated, costs, rows, seen in given:
        likeliest = [max(seen, key=lambda row: row["probability"])] if seen else []
        by_name = {row["event"]: RiskSummary.of_row(row) for row in (*rows, *likeliest)}
        step = StepSummary(
            time=time,
            name=str(solves.when),
            method=evaluated.method,
            solved=solves.solved,
            failed=solves.failed,
            tail_solves=evaluated.tail_solves,
            cost=Interval(**costs[0]) if costs else None,
            risks={name: by_name[name] for name in (*risks, *by_name) if name in by_name},
            likeliest_violation=likeliest[0]["event"] if likeliest else None,
            operation=solves.operation,
        )
        found.append(step)
    return found
