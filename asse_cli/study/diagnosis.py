"""How good the surrogates turned out to be, and whether they were worth fitting."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from asse_cli.errors import some
from asse_cli.estimation.materiality import err_little, hardly_move
from asse_cli.estimation.sobol import DEPENDENT_DEFINITION, INDEPENDENT_DEFINITION
from asse_cli.estimation.statistics import MethodEstimates
from asse_cli.estimation.year import year_notes
from asse_cli.grid.labels import labelled
from asse_cli.outputs.labels import Labels
from asse_cli.study.details import Advice, EvaluateDetails, FitDetails, SolveDetails
from asse_cli.study.results import Solves
from asse_cli.study.softened_prices import softened_price_notes
from asse_cli.study.study import Study

POOR_E_VAL = 0.01  # the surrogate's typical error is then a tenth of the output's standard deviation
NAMED = 5  # outputs in a message
FEW_SOLVES = 100  # below this, a 5% quantile lies among the last handful of solves


def diagnose(
    study: Study, solved: Solves, fitted: FitDetails, estimates: Sequence[MethodEstimates], tail_solves: int
) -> EvaluateDetails:
    """`estimates` has each surrogate's, and then Monte Carlo's."""
    *found, plain = estimates
    config, headline, solves = study.config, found[0] if found else plain, solved.details
    validation_solved = int(solved.solved[~solved.samples.is_train].sum())
    errors = {each.output.name: each.metrics.get("e_val", np.nan) for each in headline.outputs}
    worst = sorted(((error, name) for name, error in errors.items() if not np.isnan(error)), reverse=True)
    poor = [name for error, name in worst if error > POOR_E_VAL]
    is_validated = bool(found) and int(solved.ordinary[~solved.samples.is_train].sum()) > 1
    independent = study.inputs.independent and not solves.failed

    notes = []
    if solves.failed and solves.solved and config.flow:
        notes.append(
            f"The power flow did not converge in {solves.failed:,} of {solves.total:,} samples. Each counts as a "
            "violation in limit_violated. Statistics and the other risks are among the samples that converged."
        )
    elif solves.failed and solves.solved:
        notes.append(
            f"{solves.failed:,} of {solves.total:,} samples have no solution. All statistics and risks, but for "
            "no_solution itself, are conditional on the OPF having one."
        )
    if skipped := [f"{each.output.name} ({each.skipped:,})" for each in plain.outputs if each.skipped]:
        notes.append(
            "Outages leave some outputs without a value, as a dark bus has no voltage or price. Their statistics skip "
            f"those samples, of {validation_solved:,} solved: {some(skipped, NAMED)}. In an event, a comparison with "
            "no value is false."
        )
    if fitted.methods and not found:
        notes.append(f"The {config.problem_name} has a solution for almost no input, so no surrogate was evaluated.")
    if headline.outputs and validation_solved < FEW_SOLVES and not (config.solves_every_step or study.is_exact):
        has_intervals = validation_solved > 1
        intervals = "the intervals are rough" if has_intervals else "there are no intervals and no error metrics"
        notes.append(f"With {validation_solved} solved validation samples, {intervals}. Raise samples.validation.")
    if hours := study.year.headline_hours:
        notes += year_notes(study.history, study.year) if study.history else []
        if headline.risks and (missed := (1 - headline.solved_share) * hours):
            count = f"{missed:,.0f}" if missed >= 10 else f"{missed:.2g}"
            notes.append(f"Totals and counts of hours leave out the time with no solution: {count} h.")
    notes += softened_price_notes(study, solved)
    if notable := _that_matter(headline, poor):
        notes.append(_describe_poor(headline.method, notable, errors, study.labels))
    if found and plain.cost_indices is not None and headline.cost_indices is None:
        notes.append("Cost indices need every generator, so only Monte Carlo has them. Add pg to `outputs`.")
    return EvaluateDetails(
        method=headline.method if headline.outputs else None,
        is_validated=is_validated,
        poorly_fitted=poor,
        worst_e_val={name: error for error, name in worst[:NAMED]},
        evaluation_seconds={each.method: each.seconds for each in found},
        sobol_definition=(INDEPENDENT_DEFINITION if independent else DEPENDENT_DEFINITION) if found else None,
        advice=_advise(headline, solves, fitted, tail_solves) if is_validated else None,
        hours_a_year=study.year.hours if study.year.has_amounts else None,
        tail_solves=tail_solves,
        notes=notes,
    )


def _that_matter(headline: MethodEstimates, names: Sequence[str]) -> list[str]:
    if not names:
        return []
    outputs = [each.output for each in headline.outputs]
    std = np.sqrt(np.fmax([each.statistics["variance"].value for each in headline.outputs], 0))
    e_val = np.array([each.metrics.get("e_val", np.nan) for each in headline.outputs])
    is_minor = hardly_move(outputs, std, e_val) | err_little(outputs, std, e_val)
    minor = {each.name for each in compress(outputs, is_minor)}
    return [name for name in names if name not in minor]


def _describe_poor(method: str, poor: Sequence[str], errors: dict[str, float], labels: Labels) -> str:
    named = some([f"{labelled(name, labels.outputs.get(name))} ({errors[name]:.2g})" for name in poor], NAMED)
    return (
        f"{method} fits these outputs poorly (e_val above {POOR_E_VAL}): {named}. Their intervals allow for it. Raise "
        "samples.train, or set `fit.enrich: {}`, for a better fit; raise samples.validation for narrower intervals."
    )


def _advise(headline: MethodEstimates, solves: SolveDetails, fitted: FitDetails, tail: int) -> Advice | None:
    varying = [each.plain_solves for each in headline.outputs if each.plain_solves and each.metrics["e_val"] >= 0]
    if not varying:
        return None
    means, tails = map(math.ceil, np.median(varying, axis=0))
    fitting = solves.sensitivity_seconds + fitted.phase_seconds[headline.method]["fit"]
    return Advice(
        solves_for_means=means,
        solves_for_quantiles=tails,
        monte_carlo_seconds=max(means, tails) * solves.seconds_per_solve,
        surrogate_seconds=(solves.total + tail) * solves.seconds_per_solve + fitting + headline.seconds,
    )
