"""Estimate statistics, errors, cost indices and risks: by Monte Carlo, and by each surrogate."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Floats
from asse_cli.estimation import metrics
from asse_cli.estimation.costs import CostIndices
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.estimation.risks import Risk, Thresholds, proportion
from asse_cli.estimation.statistics import MethodEstimates, OutputEstimates, estimate, with_metrics
from asse_cli.estimation.year import as_exact, over_the_year
from asse_cli.outputs.events import NO_SOLUTION
from asse_cli.outputs.output import Output, OutputBlock
from asse_cli.study.assessment import Assessment, Predictions, events_apart
from asse_cli.study.blocks import LazyTable, blocks, number_field
from asse_cli.study.diagnosis import diagnose
from asse_cli.study.draws import draw
from asse_cli.study.long_tables import long_tables
from asse_cli.study.models import VALUES_AT_ONCE
from asse_cli.study.n1.risks import n1_risks
from asse_cli.study.n1.table import contingencies_table
from asse_cli.study.operation.risks import of_power_flow
from asse_cli.study.operation.scheduling import as_solved
from asse_cli.study.ratios import estimate_ratios
from asse_cli.study.reliability import PooledSolves, Reliability
from asse_cli.study.resources import Resources
from asse_cli.study.results import Evaluation, Solves, Surrogates
from asse_cli.study.study import Study
from asse_cli.study.tail.caveats import caveats, target_outcomes, with_warnings
from asse_cli.study.tail.goals import rare_drivers
from asse_cli.study.tail.refinement import refine
from asse_cli.surrogate import methods


def evaluate(study: Study, solves: Solves, surrogates: Surrogates, resources: Resources) -> Evaluation:
    study, schedules = as_solved(study, solves)
    found, predictions, draws = [_monte_carlo(study, solves, resources)], {}, None
    started, assessments = time.process_time(), dict[str, Assessment]()
    if surrogates.details.methods and (draws := draw(study, surrogates.feasibility, resources)).are_enough:
        drawing = time.process_time() - started
        for method in surrogates.details.methods:
            started, assessment = time.process_time(), Assessment(study, solves, surrogates, method, draws)
            estimates, predictions[method] = assessment.estimates(found[-1], resources)
            found.insert(-1, replace(estimates, seconds=drawing + time.process_time() - started))
            assessments |= {method: assessment} if study.ratios else {}
    refinement = None
    if study.is_exact:
        found = [estimate_ratios(study, solves, found[0], None, None)]
    elif found[-1].outputs:
        drivers = rare_drivers(study, solves)
        if not study.steps:  # each has a tail of its own
            refinement = refine(study, solves, surrogates, draws if predictions else None, found[0], drivers, resources)
        for index, each in enumerate(found):  # beside a surrogate, `mc` stays the validation solves themselves
            tail = refinement if each.method != methods.MC or index == 0 else None
            warned = with_warnings(study, tail.apply(each) if tail else each, drivers, tail)
            found[index] = estimate_ratios(study, solves, warned, assessments.get(each.method), tail)
    for index, each in enumerate(found if schedules else ()):
        verified = schedules[0] if index == 0 and not study.is_exact and len(schedules) == 1 else None
        found[index] = replace(each, risks=of_power_flow(study, each.risks, verified))
    if study.is_exact:
        found = [as_exact(found[0])]
    if study.year.has_amounts:
        found = [over_the_year(each, study.year.hours) for each in found]
    tables = {"predictions": _predictions(study, solves, predictions)}
    n1_failure = study.contingencies.n1(NO_SOLUTION) if study.contingencies else None
    tables |= long_tables(found, study.inputs.names, study.labels, n1_failure)
    tables |= {"contingencies": contingencies_table(study, solves)} if study.contingencies else {}
    details = diagnose(study, solves, surrogates.details, found, refinement.pooled.tail.all_solves if refinement else 0)
    details.precision = target_outcomes(study, found[0])
    details.notes += caveats(found[0], refinement, study.labels)
    if refinement:
        tables["tail"] = refinement.pooled.tail.table()
    has_indices = study.problem.shedding_price is not None and not study.config.is_by_step
    if has_indices and found[0].outputs and found[-1].outputs:
        pooled = PooledSolves.of(study, solves, refinement.pooled.tail if refinement else None)
        reliability = Reliability(study, pooled, found[0])
        tables |= reliability.tables()
        details.reliability = reliability.details()
    return Evaluation(tables, details)


def _monte_carlo(study: Study, solves: Solves, resources: Resources) -> MethodEstimates:
    rows = ~solves.samples.is_train
    solved = solves.solved[rows]
    risks = {NO_SOLUTION: Risk.of(proportion(int((~solved).sum()), len(solved)))} if len(solved) else {}
    if not solved.any():
        return MethodEstimates(methods.MC, [], risks)
    costs = CostIndices(study.problem.network.generators, study.config.evaluate.bounds)
    asked, found = set(study.outputs), []
    outputs = [output for output in study.columns if output in asked or output.is_dispatch]
    take = solves.in_blocks(outputs, rows)

    def assess(item: tuple[OutputBlock, Floats]) -> tuple[list[OutputEstimates], Floats]:
        block, values = item
        estimator = MonteCarlo(block.onto_limits(values.copy()), study.config.samples.is_stratified)
        losses = metrics.pinball_losses(values, np.sort(values))
        return with_metrics(estimate(block, study.requested, estimator, estimator.solved), losses), values

    some = (outputs[block] for block in blocks(len(outputs), len(solved), VALUES_AT_ONCE // 16))
    for own, values in study.threads.map(assess, ((OutputBlock(each), take(len(each))) for each in some)):
        costs.add(own, values[:, solved])
        skipped = np.isnan(values[:, solved]).sum(axis=1).tolist()
        found += [replace(each, skipped=count) if count else each for each, count in zip(own, skipped, strict=True)]
        resources.progress("evaluating mc", len(found), len(outputs))
    found = [each for each in found if each.output in asked]
    risks |= {name: risk for each in found for name, risk in each.risks.items()}
    for event in events_apart(study, found):
        of_outputs = map(Output.onto_limits, event.outputs, solves.values(event.outputs, rows))
        risks[event.name] = MonteCarlo(event.hits(of_outputs, solved)).risk(Thresholds())
    if hits := study.limits.count(solves.binding(rows, len(study.limits.events))):
        risks |= zip(hits, Risk.counted(np.array([*hits.values()]), solved.sum(), len(solved)).by_event(), strict=True)
    return MethodEstimates(methods.MC, found, risks | n1_risks(study, solves), costs.totals())


def _predictions(study: Study, solves: Solves, predictions: Mapping[str, Predictions]) -> LazyTable:
    outputs, ids = study.outputs, solves.samples.ids[~solves.samples.is_train]
    labels = [("method", pa.string()), ("sample_id", pa.int64())]
    schema = pa.schema([*labels, *(number_field(output.name, output.unit) for output in outputs)])

    def parts() -> Iterator[pa.Table]:
        for method, predicted in predictions.items():
            for block in blocks(len(ids), len(outputs)):
                values = [predicted(output, block) for output in outputs]
                yield pa.table([pa.repeat(method, len(ids[block])), ids[block], *values], schema=schema)

    return LazyTable(schema, parts)
