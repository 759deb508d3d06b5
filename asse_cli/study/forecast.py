"""A study's surrogates under another study's distributions, with no solves."""

from typing import Any

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.errors import InputError
from asse_cli.estimation import transfer
from asse_cli.estimation.risks import Risk, Thresholds
from asse_cli.estimation.statistics import MethodEstimates, OutputEstimates, RequestedStatistics, estimate
from asse_cli.estimation.year import over_the_year
from asse_cli.outputs.events import NO_SOLUTION
from asse_cli.outputs.output import Output
from asse_cli.study.compatibility import check_same_system, column_order
from asse_cli.study.draws import draw
from asse_cli.study.models import ModelBlock, Points
from asse_cli.study.points import PointCounts
from asse_cli.study.resources import Resources
from asse_cli.study.results import StudyResults
from asse_cli.study.study import Study
from asse_cli.surrogate.methods import METHODS

MOST_VALIDATION = 10_000  # samples by which the surrogate's error is judged
NEW_POINTS = 1000  # draws that decide which of those matter


def forecast(results: StudyResults, other: Study, resources: Resources) -> tuple[MethodEstimates, PointCounts]:
    study, solves, surrogates = results.study, results.solves, results.surrogates
    method, feasibility, domain = surrogates.details.methods[0], surrogates.feasibility, surrogates.domain
    check_same_system(study, other, same_curves=not METHODS[method].in_megawatts)
    draws = draw(other, feasibility, resources, column_order(study, other))
    outside = sum(int(domain.outside(draws.megawatts.read(k)).sum()) for k in range(len(draws.megawatts)))
    counts = PointCounts(len(draws.failing), outside, len(draws.failing) - draws.count)
    if not draws.are_enough:
        return MethodEstimates(method, []), counts

    # The surrogate's error is taken from the validation samples, weighted by how near the new draws come to them.
    rows = ~solves.samples.is_train & (solves.samples.places < MOST_VALIDATION)
    values, solved = solves.samples.values(rows), solves.solved[rows]
    if solved.sum() < 2:
        raise InputError("The run has no validation solves to judge by. Raise its samples.validation.")
    mw, models = study.inputs.megawatts(values), surrogates.models(method)
    at_samples = Points.of(study.features(method, values[solved]), np.flatnonzero(solved))
    weights = transfer.neighbour_weights(mw, draws.megawatts.read(int(np.argmax(draws.sizes)), slice(NEW_POINTS)))
    misjudged = transfer.cautious_mean((feasibility.solvable(mw) != solved).astype(np.float64), weights)
    unknown = max(0.0, outside / draws.count - float(domain.outside(mw[solved]).mean())) + misjudged
    failing = draws.failing.values > 0
    no_solution = transfer.probability(draws.failing, failing, np.zeros_like(failing), unknown)
    gated = [event for event in other.limits.events if event.name in (other.config.checks.max_risk or ())]
    requested = RequestedStatistics.of(other.config.evaluate, [*other.events, *gated])
    joined: dict[Output, Any] = dict.fromkeys(output for event in other.compound_events for output in event.outputs)
    thinned = draws if any(map(models.is_shared, joined)) else draws.for_shared(models.shared, len(solved))
    alone, together = (draws, draws.points(method)), (thinned, thinned.points(method))

    def assess(item: tuple[ModelBlock, Floats]) -> list[OutputEstimates]:
        block, y = item
        own, points = alone if block.rows is None else together
        error = np.sqrt(transfer.cautious_mean((y - block.predict(at_samples)) ** 2, weights[solved]))
        evaluations = own.evaluations(block.outputs.onto_limits(block.predict(points)))
        estimator = transfer.ErrorBudget(evaluations, error, unknown, np.ptp(y, axis=1), no_solution)
        for row, output in enumerate(block.outputs.outputs):
            if output in joined:
                joined[output] = estimator.of_rows(np.array([row]))
        return estimate(block.outputs, requested, estimator)

    take = solves.in_blocks(models.in_turn(study.outputs), rows & solves.solved)
    items = ((block, take(len(block.outputs))) for block in models.blocks(study.outputs, thinned.count))
    by_output = {each.output: each for own in other.threads.map(assess, items) for each in own}
    found = [by_output[output] for output in study.outputs]
    risks = {name: risk for each in found for name, risk in each.risks.items()}
    for event in other.compound_events:
        (risks[event.name],) = transfer.ErrorBudget.of_margin(event, joined).risk(Thresholds()).by_event()
    estimates = MethodEstimates(method, found, {NO_SOLUTION: Risk.of(no_solution), **risks})
    return over_the_year(estimates, other.year.hours), counts
