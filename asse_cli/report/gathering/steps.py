"""Gather each step's cost and main risks, and the limits that are at risk at each."""

from collections.abc import Collection
from itertools import compress

import numpy as np

from asse_cli.outputs.kinds import COST
from asse_cli.report.gathering.limits import LimitRisks, limit_label
from asse_cli.report.hours import LimitsByStep, RiskMap
from asse_cli.report.shading import relative_risk_scale
from asse_cli.report.summary import Interval, RiskSummary, StepSummary
from asse_cli.study.results import StudyResults

MAPPED_LIMITS = 15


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


def gather_limits_by_step(risks: LimitRisks) -> LimitsByStep | None:
    """Violations first, with contingencies counted if there are any. None if no step has a limit at risk."""
    study, steps = risks.results.study, risks.results.solves.details.steps
    families = [each for each in risks.families if each.is_n1 == (each.is_violation and bool(study.contingencies))]
    ranked = sorted(
        (not family.is_violation, -risks.rows[name]["probability"], name, event)
        for family in (families if steps else ())
        for name, event in family.events.items()
        if risks.rows.get(name, {}).get("probability")
    )
    if not ranked:
        return None
    shown = {name: event for *_, name, event in ranked[:MAPPED_LIMITS]}
    by_step = [{row["event"]: row["probability"] for row in rows} for rows in risks.by_step]
    values = np.array([[own.get(name, 0.0) for own in by_step] for name in shown])
    values[:, [not step.solved for step in steps]] = np.nan
    scale = relative_risk_scale(np.nanmax(values))
    return LimitsByStep(
        labels=[limit_label(study, event) for event in shown.values()],
        outputs=[event.output.name * (event.output in study.outputs) for event in shown.values()],
        at_risk=len(ranked),
        risks=RiskMap(values, scale.of(values), scale),
    )
