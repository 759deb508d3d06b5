"""The reasons, if any, why a run's results are not to be trusted."""

from asse_cli.stages.details import EvaluateDetails, SolveDetails
from asse_cli.stages.fingerprints import STAGES, Stage
from asse_cli.stages.run import Run


def problems(run: Run, last: Stage) -> list[str]:
    """Apply the config's `checks` to the stages up to `last`, which must all be current."""
    done, found = STAGES[: STAGES.index(last) + 1], []
    if "solve-opf" in done:
        found += _of_solves(run.details("solve-opf", SolveDetails), run.config.checks.max_failed)
    if "evaluate" in done:
        found += _of_evaluation(run.details("evaluate", EvaluateDetails), run)
    return found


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
            f"({max_failed:g}), and the results leave them out. {describe_causes(solves)} Mend the case or the inputs, "
            "or let the OPF cope with network.curtailment and network.shedding_price."
        )
    if solves.audit.disagrees:
        found.append(f"{solves.audit.note} Check the study with `solver.backend: pypower`.")
    return found


def _of_evaluation(evaluation: EvaluateDetails, run: Run) -> list[str]:
    limit = run.config.checks.max_e_val
    if evaluation.method is None and run.details("solve-opf", SolveDetails).solved:
        return ["Too few samples have a solution for any statistic. Raise samples.validation."]
    if limit is None or not run.config.fit.methods:
        return []
    if not evaluation.is_validated:
        return ["checks.max_e_val cannot be checked without a fit and solved validation samples. Raise their numbers."]
    if missed := [f"{name} ({error:.2g})" for name, error in evaluation.worst_e_val.items() if error > limit]:
        return [
            f"The e_val of {evaluation.method} is above checks.max_e_val ({limit:g}), worst for {', '.join(missed)}. "
            "Raise samples.train, set fit.enrich, or leave these outputs to plain Monte Carlo."
        ]
    return []
