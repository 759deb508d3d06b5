"""The config's `checks`: why a run's results are not to be trusted, and which risks are too high."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from asse_cli.config.schema import ChecksSpec
from asse_cli.errors import ConfigError, Mistake, suggest
from asse_cli.stages.state.details import EvaluateDetails, SolveDetails
from asse_cli.stages.state.fingerprints import STAGES, Stage
from asse_cli.stages.state.run import Run
from asse_cli.store.directory import RISKS


def problems(run: Run, last: Stage, checks: ChecksSpec | None = None) -> list[str]:
    """Apply `checks`, by default the run's own, to the stages up to `last`, which must all be current."""
    checks = checks or run.config.checks
    done, found = STAGES[: STAGES.index(last) + 1], []
    if "solve-opf" in done:
        found += _of_solves(run.details("solve-opf", SolveDetails), checks.max_failed)
    if "evaluate" in done:
        found += _of_evaluation(run.details("evaluate", EvaluateDetails), run, checks.max_e_val)
    return found


def risks_above_limits(run: Run) -> list[str]:
    limits, method = run.config.checks.max_risk, run.details("evaluate", EvaluateDetails).method
    if not limits or method is None:
        return []
    from asse_cli.store.tables import read_table

    rows = [row for row in read_table(run.directory / RISKS).to_pylist() if row["method"] == method]
    if set(limits) - {row["event"] for row in rows}:
        check_risk_names(limits, run.study.risk_names)
    return too_high(limits, rows)


def too_high(limits: Mapping[str, float], rows: Iterable[dict[str, Any]]) -> list[str]:
    """Apply `checks.max_risk` to the upper end of each interval, with failed samples counted as hits."""
    risks = {row["event"]: row for row in rows}
    unknown = [
        f"The risk of {name} in checks.max_risk cannot be estimated without solves."
        for name in limits
        if name not in risks
    ]
    known = {name: limit for name, limit in limits.items() if name in risks}
    return unknown + [
        _describe_risk(risks[name], limit) for name, limit in known.items() if _may_exceed(risks[name], limit)
    ]


def check_risk_names(limits: Iterable[str], risks: Collection[str]) -> None:
    fix = "Define it under `events`, or name a built-in one such as no_solution or pg_1_at_max"
    if mistakes := [
        Mistake(("checks", "max_risk", name), f"there is no such risk{suggest(name, risks)}. {fix}")
        for name in limits
        if name not in risks
    ]:
        raise ConfigError(*mistakes)


def _may_exceed(risk: dict[str, Any], limit: float) -> bool:
    return risk["high_with_failures"] is None or risk["high_with_failures"] > limit


def _describe_risk(risk: dict[str, Any], limit: float) -> str:
    high, value = risk["high_with_failures"], risk["probability_with_failures"]
    interval = "has no interval" if high is None else f"may be as high as {high:.3%}"
    advice = " More validation samples would narrow the interval." if value <= limit else ""
    return (
        f"The risk of {risk['event']} is {value:.3%} with failed samples counted, and {interval}: "
        f"above its limit of {limit:.3%} in checks.max_risk.{advice}"
    )


def describe_causes(solves: SolveDetails) -> str:
    causes = "; ".join(f"{cause.cause} ({cause.samples:,})" for cause in solves.causes)
    return f"The most common causes: {causes}. For example: {solves.causes[0].example.removesuffix('.')}."


def _of_solves(solves: SolveDetails, max_failed: float | None) -> list[str]:
    found = []
    share = solves.failed / solves.total
    if not solves.solved:
        found.append(f"None of the {solves.total:,} samples has a solution. {describe_causes(solves)}")
    elif max_failed is not None and share > max_failed:
        found.append(
            f"{solves.failed:,} of {solves.total:,} samples ({share:.1%}) have no solution, above checks.max_failed "
            f"({max_failed:g}), and the results leave them out. {describe_causes(solves)} Widen the limit with "
            "network.edit, or let the OPF cope with network.curtailment and, under `objective: cost`, "
            "network.shedding_price."
        )
    if solves.audit.disagrees:
        found.append(f"{solves.audit.note} Check the study with `solver.backend: pypower`.")
    if solves.audit.failed:
        found.append(solves.audit.note)
    return found


def _of_evaluation(evaluation: EvaluateDetails, run: Run, limit: float | None) -> list[str]:
    if evaluation.method is None and run.details("solve-opf", SolveDetails).solved:
        return ["Too few samples have a solution for any statistic. Raise samples.validation."]
    if limit is None or not run.config.fit.methods or run.config.solves_every_step:
        return []
    if not evaluation.is_validated:
        return ["checks.max_e_val cannot be checked without a fit and solved validation samples. Raise their numbers."]
    if missed := [f"{name} ({error:.2g})" for name, error in evaluation.worst_e_val.items() if error > limit]:
        return [
            f"The e_val of {evaluation.method} is above checks.max_e_val ({limit:g}), worst for {', '.join(missed)}. "
            "Raise samples.train, set `fit.enrich: {}`, or leave these outputs to plain Monte Carlo."
        ]
    return []
