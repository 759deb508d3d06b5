"""Gather a run's tables and the findings of its stages into its summary."""

import math
from collections import defaultdict
from typing import Any

from asse_cli.outputs.output import GROUPS
from asse_cli.problems.scale import Scale
from asse_cli.report.summary import CostIndex, Interval, OutputSummary, RiskSummary, SampleCounts, Summary
from asse_cli.stages.evaluating.findings import MC
from asse_cli.stages.evaluating.year import period_hours
from asse_cli.stages.state.checks import problems, risks_above_limits
from asse_cli.stages.state.details import EvaluateDetails, FitDetails, SampleDetails, SolveDetails
from asse_cli.stages.state.fingerprints import STAGES
from asse_cli.stages.state.run import Run
from asse_cli.store.directory import COSTS, METRICS, RISKS, STATISTICS
from asse_cli.store.tables import read_table

LIMITS_NAMED = 10


def summarise(run: Run) -> Summary:
    config, manifest = run.config, run.directory.manifest
    sampled, solves = run.details("sample", SampleDetails), run.details("solve-opf", SolveDetails)
    fitted, evaluated = run.details("fit", FitDetails), run.details("evaluate", EvaluateDetails)
    method = evaluated.method or MC
    statistics = _rows(run, STATISTICS, method)
    found, scale, history = problems(run, "evaluate"), Scale.of(run.study.problem), run.study.history
    return Summary(
        trusted=not found,
        problems=found,
        risks_above_limits=risks_above_limits(run),
        notes=[note for details in (sampled, solves, fitted, evaluated) for note in details.notes],
        case=run.study.case.name,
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
        cost={row["statistic"]: Interval(**row) for row in statistics if row["output"] == "cost"},
        cost_indices=_cost_indices(run),
        risks=_main_risks(_rows(run, RISKS, method)),
        outputs=_outputs(run, statistics, _rows(run, METRICS, method)),
        hours_a_year=evaluated.hours_a_year,
        poorly_fitted=evaluated.poorly_fitted,
        enrichment=fitted.enrichment,
        advice=evaluated.advice,
        sobol_definition=evaluated.sobol_definition,
        seconds={stage: manifest.stages[stage].seconds for stage in STAGES[:-1]},
        phase_seconds={
            name: fitted.phase_seconds[name] | {"evaluation": seconds}
            for name, seconds in evaluated.evaluation_seconds.items()
        },
        versions=manifest.versions,
        extra_decimals={each.unit: extra for each in GROUPS.values() if (extra := scale.extra_decimals(each.unit))},
        period_hours=period_hours(history, evaluated.hours_a_year) if history and evaluated.hours_a_year else None,
    )


def _rows(run: Run, file: str, method: str) -> list[dict[str, Any]]:
    return [row for row in read_table(run.directory / file).to_pylist() if row["method"] == method]


def _cost_indices(run: Run) -> dict[str, dict[str, CostIndex]]:
    indices: dict[str, dict[str, CostIndex]] = defaultdict(dict)
    for row in read_table(run.directory / COSTS).to_pylist():
        indices[row["method"]][row["index"]] = CostIndex(**row)
    return indices


def _main_risks(rows: list[dict[str, Any]]) -> dict[str, RiskSummary]:
    """Of the single limits, those that are most in doubt: one that is always reached is no risk."""
    overall = [row for row in rows if not row["event"].endswith(("_at_min", "_at_max"))]
    single = [row for row in rows if row["event"].endswith(("_at_min", "_at_max")) and row["probability"] > 0]
    single.sort(key=lambda row: (not row["event"].startswith("loading"), abs(row["probability"] - 0.5)))
    return {row["event"]: _risk(row) for row in (*overall, *single[:LIMITS_NAMED])}


def _risk(row: dict[str, Any]) -> RiskSummary:
    among_solved, with_failures = (
        Interval(value=row[f"probability{way}"], low=row[f"low{way}"], high=row[f"high{way}"])
        for way in ("", "_with_failures")
    )
    return RiskSummary(among_solved=among_solved, with_failures=with_failures, hours_per_year=row["hours_per_year"])


def _outputs(run: Run, statistics: list[dict[str, Any]], metrics: list[dict[str, Any]]) -> dict[str, OutputSummary]:
    def finite(limit: float) -> float | None:
        return limit if math.isfinite(limit) else None

    outputs = {
        each.name: OutputSummary(
            unit=each.unit, lower=finite(each.lower), upper=finite(each.upper), statistics={}, metrics={}
        )
        for each in (run.study.outputs if statistics else [])
    }
    for row in statistics:
        outputs[row["output"]].statistics[row["statistic"]] = row["value"]
    for row in metrics:
        outputs[row["output"]].metrics[row["metric"]] = row["value"]
    return outputs
