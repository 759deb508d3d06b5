"""Gather a study's tables and the findings of its stages into its summary."""

import math
from collections import defaultdict
from itertools import compress
from typing import Any

from asse_cli.outputs.elements import BRANCH
from asse_cli.outputs.kinds import COST, KINDS, LOSS, TOTAL_COST
from asse_cli.outputs.statistic_names import PER_YEAR, RATIO_UNITS
from asse_cli.problems.scale import Scale
from asse_cli.report.gathering.assumptions import assumptions, scope
from asse_cli.report.gathering.concerns import describe_risks, summarise_concerns
from asse_cli.report.gathering.contingencies import summarise_contingencies
from asse_cli.report.gathering.drivers import summarise_drivers
from asse_cli.report.gathering.reliability import summarise_reliability
from asse_cli.report.gathering.steps import summarise_steps
from asse_cli.report.summary import CostIndex, Interval, OutputSummary, RiskSummary, SampleCounts, Summary
from asse_cli.study.checks import problems
from asse_cli.study.results import StudyResults
from asse_cli.study.staleness import stale_series
from asse_cli.study.study import Study

LIMITS_NAMED = 10


def summarise(results: StudyResults, seconds: dict[str, float], versions: dict[str, str]) -> Summary:
    study, config, evaluation = results.study, results.study.config, results.evaluation
    sampled, solves, fitted, evaluated = (
        results.samples.details,
        results.solves.details,
        results.surrogates.details,
        evaluation.details,
    )
    statistics, found = evaluation.rows("statistics"), problems(config, solves, evaluated)
    found[:0] = stale_series(config.checks.covers_next_h, sampled.series_end)
    scale = Scale.of(study.problem)
    risks, concerns = _main_risks(study, evaluation.rows("risks")), summarise_concerns(study, evaluation)
    outputs = _outputs(results, statistics, evaluation.rows("metrics"))
    preferred = [LOSS, COST] if config.network.objective == "loss" else [TOTAL_COST, COST, LOSS]
    if "shed" in outputs and not outputs["shed"].statistics["mean"] and not outputs["shed"].warnings:
        preferred.sort(key=lambda name: name != COST)  # the two costs are then the same
    leading = next((name for name in (*preferred, *outputs) if name in outputs), None)
    named = (set(config.outputs) - KINDS.keys()) | {name.lower() for name in config.totals}
    asked = [*(config.checks.max_risk or ()), *config.events, *filter(study.risk_names.__contains__, study.targets)]
    steps = summarise_steps(results, [*asked, *risks, *concerns])
    security = summarise_contingencies(results)
    mentioned = {*risks, *concerns, *(step.likeliest_violation or "" for step in steps or ())}
    mentioned |= (
        {row.event for row in (*security.worst, *security.worst_pairs, *security.splitting)} if security else set()
    )
    targets_shedding = bool(study.targets.keys() & {"shed", KINDS["shed"].when_positive})
    return Summary(
        trusted=not found,
        problems=found,
        risks_above_limits=[
            *solves.risks_above,
            *evaluation.risks_above(config.checks.max_risk),
        ],
        notes=[note for details in (sampled, solves, fitted, evaluated) for note in details.notes],
        case=results.study.case.name,
        objective=config.network.objective,
        seed=config.seed,
        backend=config.solver.backend,
        method=evaluated.method,
        samples=SampleCounts(
            train=sampled.train + sum(sampled.rounds),
            validation=sampled.validation,
            failed=solves.failed,
            failed_share=solves.failed / solves.total,
            **solves.model_dump(include={"solved", "infeasible", "not_converged", "causes"}),
        ),
        audit=solves.audit,
        bounds=config.evaluate.bounds,
        cost={row["statistic"]: Interval(**row) for row in statistics if row["output"] == COST},
        cost_indices=_cost_indices(results),
        risks=risks,
        outputs=outputs,
        hours_a_year=evaluated.hours_a_year,
        poorly_fitted=evaluated.poorly_fitted,
        enrichment=fitted.enrichment,
        advice=evaluated.advice,
        sobol_definition=evaluated.sobol_definition,
        seconds=seconds,
        phase_seconds={
            name: fitted.phase_seconds[name] | {"evaluation": spent}
            for name, spent in evaluated.evaluation_seconds.items()
        },
        versions=versions,
        solves=solves.with_contingencies + evaluated.tail_solves,
        precision=evaluated.precision,
        operation=solves.operation,
        contingencies=security,
        steps=steps,
        step_risks=list(dict.fromkeys(asked)) if config.is_by_step else [],
        reliability=summarise_reliability(evaluation),
        extra_decimals={each.unit: extra for each in KINDS.values() if (extra := scale.extra_decimals(each.unit))},
        period_hours=study.year.period_hours if evaluated.hours_a_year else None,
        is_annual=study.year.is_annual and bool(evaluated.hours_a_year),
        every_step=config.solves_every_step,
        step_hours=study.history.step_hours if steps and study.history else None,
        scope=scope(study),
        assumptions=assumptions(results),
        asks_reliability=bool(evaluated.reliability and (config.outages or targets_shedding)),
        headline=leading,
        featured=[name for name in outputs if name.lower() in named],
        drivers=summarise_drivers(results, leading),
        concerns=concerns,
        risk_labels=describe_risks(study, mentioned),
    )


def _cost_indices(results: StudyResults) -> dict[str, dict[str, CostIndex]]:
    indices: dict[str, dict[str, CostIndex]] = defaultdict(dict)
    for row in results.evaluation.tables["costs"].read().to_pylist():
        indices[row["method"]][row["index"]] = CostIndex(**row)
    return indices


def _main_risks(study: Study, rows: list[dict[str, Any]]) -> dict[str, RiskSummary]:
    """Of the single limits, those that are most in doubt: one that is always reached is no risk.

    In a power flow, those that are violated most often.
    """
    limits = {event.name: event.output for event in study.limits.events if event.output.element}
    minor = study.contingencies.minor_risks if study.contingencies else ()
    overall = [row for row in rows if row["event"] not in limits and row["event"] not in minor]
    single = [row for row in rows if row["event"] in limits and row["probability"] > 0]
    single.sort(key=lambda row: (limits[row["event"]].element is not BRANCH, abs(row["probability"] - 0.5)))
    if study.config.flow:
        violations = {event.name for event in compress(study.limits.events, study.limits.is_violation)}
        single = sorted((row for row in single if row["event"] in violations), key=lambda row: -row["probability"])
    return {
        row["event"]: RiskSummary.of_row(row | {"label": study.labels.risks.get(row["event"])})
        for row in (*overall, *single[:LIMITS_NAMED])
    }


def _outputs(
    results: StudyResults, statistics: list[dict[str, Any]], metrics: list[dict[str, Any]]
) -> dict[str, OutputSummary]:
    def finite(limit: float) -> float | None:
        return limit if math.isfinite(limit) else None

    outputs = {
        each.name: OutputSummary(
            unit=each.unit,
            lower=finite(each.lower),
            upper=finite(each.upper),
            statistics={},
            metrics={},
            group=each.family,
            plant=each.plant.name if each.plant else None,
            quantity=each.kind.of_plants if each.plant else None,
            number=each.number,
            title=each.title,
            label=results.study.labels.outputs[each.name],
        )
        for each in (results.study.outputs if statistics else [])
    }
    for row in statistics:
        outputs[row["output"]].statistics[row["statistic"]] = row["value"]
        if row["statistic"] in ("mean", PER_YEAR, *RATIO_UNITS) and outputs[row["output"]].number is None:
            outputs[row["output"]].intervals[row["statistic"]] = Interval(**row)
        if warning := row.get("warning"):
            outputs[row["output"]].warnings[row["statistic"]] = warning
    for row in metrics:
        outputs[row["output"]].metrics[row["metric"]] = row["value"]
    return {name: each for name, each in outputs.items() if None not in each.statistics.values()}  # else always dark
