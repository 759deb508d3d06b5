"""The config's `checks`: why a run's results are not to be trusted."""

from itertools import zip_longest

from asse_cli.config.schema import Config
from asse_cli.study.details import EvaluateDetails, SolveDetails, TargetOutcome
from asse_cli.study.step_notes import merged


def problems(config: Config, solves: SolveDetails | None, evaluation: EvaluateDetails | None) -> list[str]:
    """Of the stages that have been run."""
    if solves and solves.steps:
        steps = zip_longest(solves.steps, evaluation.steps if evaluation else ())
        worst_first = sorted(steps, key=lambda step: -step[0].failed)
        return merged((own.when, problems(config, own, found)) for own, found in worst_first) + _of_audits(solves)
    found = _of_solves(solves, config) if solves else []
    if solves and evaluation:
        found += _of_evaluation(evaluation, solves, config)
        found += [evaluation.reliability.unsolved] if evaluation.reliability and evaluation.reliability.unsolved else []
        total = solves.with_contingencies + evaluation.tail_solves
        found += [_missed(name, target, total) for name, target in evaluation.precision.items() if not target.met]
    return found


def _missed(name: str, target: TargetOutcome, solves: int) -> str:
    missed = f"The precision target of {name} is missed after {solves:,} solves"
    if target.warning:
        return f"{missed}: {target.warning}."
    if not target.wanted:
        fix = f"Ask for a bound, as in `{name}: {{absolute: 0.001}}`"
        return f"{missed}: its estimate is 0, and no interval is a share of that. {fix}."
    if target.half_width is None:
        return f"{missed}: it has no interval. Raise samples.validation."
    return (
        f"{missed}: it is {target.value:.6g} ± {target.half_width:.2g}, against ±{target.wanted:.2g}. Raise "
        "precision.max_solves, which keeps the solves so far, or ask for less."
    )


def _describe_causes(solves: SolveDetails) -> str:
    causes = "; ".join(f"{cause.cause} ({cause.samples:,})" for cause in solves.causes)
    return f"The most common causes: {causes}. For example: {solves.causes[0].example.removesuffix('.')}."


def _of_solves(solves: SolveDetails, config: Config) -> list[str]:
    found = [solves.operation.problem] if solves.operation and solves.operation.problem else []
    max_failed = config.checks.max_failed
    share = solves.failed / solves.total
    if not solves.solved:
        found.append(f"None of the {solves.total:,} samples has a solution. {_describe_causes(solves)}")
    elif max_failed is not None and share > max_failed and config.flow:
        found.append(
            f"The power flow did not converge in {solves.failed:,} of {solves.total:,} samples, a share "
            f"above checks.max_failed ({max_failed:g}). They count as violations, but the statistics leave them out. "
            f"{_describe_causes(solves)} Change operation.schedule or operation.response, or raise checks.max_failed."
        )
    elif max_failed is not None and share > max_failed:
        found.append(
            f"{solves.failed:,} of {solves.total:,} samples have no solution, a share above "
            f"checks.max_failed ({max_failed:g}), and the results leave them out. {_describe_causes(solves)} Widen the "
            "limit with network.edit, or let the OPF cope with network.curtailment, network.soft_limits and, under "
            "`objective: cost`, network.shedding_price."
        )
    return found + _of_audits(solves)


def _of_audits(solves: SolveDetails) -> list[str]:
    found = []
    for audit in (solves.audit, *([solves.contingencies.audit] if solves.contingencies else [])):
        if audit.failed:
            found.append(audit.note)
        if audit.disagrees:
            found.append(f"{audit.note} Check the study with `solver.backend: pypower`.")
    return found


def _of_evaluation(evaluation: EvaluateDetails, solves: SolveDetails, config: Config) -> list[str]:
    limit = config.checks.max_e_val
    if evaluation.method is None and solves.solved:
        return ["Too few samples have a solution for any statistic. Raise samples.validation."]
    if limit is None or not config.methods:
        return []
    if not evaluation.is_validated:
        return ["checks.max_e_val cannot be checked without a fit and solved validation samples. Raise their numbers."]
    if missed := [f"{name} ({error:.2g})" for name, error in evaluation.worst_e_val.items() if error > limit]:
        return [
            f"The e_val of {evaluation.method} is above checks.max_e_val ({limit:g}), worst for {', '.join(missed)}. "
            "Raise samples.train, set `fit.enrich: {}`, or leave these outputs to plain Monte Carlo."
        ]
    return []
