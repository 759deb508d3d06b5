"""Estimate statistics, errors, cost indices and risks: by Monte Carlo, and by each surrogate."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats
from asse_cli.estimation import metrics, sobol
from asse_cli.estimation.control_variate import ControlVariate
from asse_cli.estimation.costs import CostIndices
from asse_cli.estimation.estimates import known
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.estimation.risks import Risk, proportion
from asse_cli.estimation.statistics import MethodEstimates, OutputEstimates, estimate
from asse_cli.estimation.year import hours_a_year, over_the_year
from asse_cli.outputs.events import NO_SOLUTION
from asse_cli.outputs.output import Output
from asse_cli.study.blocks import LazyTable, blocks, number_field
from asse_cli.study.diagnosis import diagnose
from asse_cli.study.draws import Draws, draw
from asse_cli.study.long_tables import long_tables
from asse_cli.study.resources import Resources
from asse_cli.study.results import Evaluation, Solves, Surrogates
from asse_cli.study.scratch import Scratch
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study
from asse_cli.study.tail.caveats import caveats, target_outcomes, with_warnings
from asse_cli.study.tail.goals import rare_drivers
from asse_cli.study.tail.refinement import refine
from asse_cli.surrogate import methods
from asse_cli.surrogate.interface import Surrogate


def evaluate(study: Study, solves: Solves, surrogates: Surrogates, resources: Resources) -> Evaluation:
    found, predictions, draws = [_monte_carlo(study, solves, resources)], {}, None
    if surrogates.details.methods and (draws := draw(study, surrogates.feasibility, resources)).are_enough:
        validation = _Validation.of(study, solves, surrogates, draws)
        for method in surrogates.details.methods:
            predictions[method] = resources.scratch()
            found.insert(-1, validation.estimates(method, found[-1], predictions[method], resources))
    refinement = None
    if not study.is_exact and found[-1].outputs:
        drivers = rare_drivers(study, solves)
        refinement = refine(study, solves, surrogates, draws if predictions else None, found[0], drivers, resources)
        for index, each in enumerate(found):  # beside a surrogate, `mc` stays the validation solves themselves
            tail = refinement if each.method != methods.MC or index == 0 else None
            found[index] = with_warnings(study, tail.apply(each) if tail else each, drivers, tail)
    if study.config.solves_every_step and study.history:
        found = [over_the_year(found[0], hours_a_year(study.config, study.history), study.is_exact)]
    tables = {"predictions": _predictions(study, solves, predictions), **long_tables(found, study.inputs.names)}
    details = diagnose(study, solves, surrogates.details, found, len(refinement.pooled.tail) if refinement else 0)
    details.precision = target_outcomes(study, found[0])
    details.notes += caveats(found[0], refinement)
    if refinement:
        tables["tail"] = refinement.pooled.tail.table()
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
    for done, (output, values) in enumerate(zip(outputs, solves.values(outputs, rows), strict=True), 1):
        estimator = MonteCarlo(output.onto_limits(values))
        estimates = estimate(output, study.requested, estimator, estimator.solved)
        costs.add(estimates, values[solved])
        if output in asked:
            found.append(replace(estimates, metrics=metrics.pinball_losses(known(values), known(values))))
            risks |= estimates.risks
        resources.progress("evaluating mc", done, len(outputs))
    for event in study.compound_events:
        of_outputs = map(Output.onto_limits, event.outputs, solves.values(event.outputs, rows))
        risks[event.name] = MonteCarlo(event.hits(of_outputs)).risk(event.of_margin)
    hits = study.limits.count(solves.binding(rows, len(study.limits.events)))
    risks |= {name: Risk.counted(count, int(solved.sum()), len(solved)) for name, count in hits.items()}
    return MethodEstimates(methods.MC, found, risks, costs.totals())


@dataclass(frozen=True)
class _Validation:
    """What all methods are evaluated on, and corrected by."""

    study: Study
    solves: Solves
    surrogates: Surrogates
    draws: Draws
    values: Floats  # (validation samples, inputs)
    expected_solvable: Bools

    @classmethod
    def of(cls, study: Study, solves: Solves, surrogates: Surrogates, draws: Draws) -> "_Validation":
        values = solves.samples.values(~solves.samples.is_train)
        return cls(
            study, solves, surrogates, draws, values, surrogates.feasibility.solvable(study.inputs.megawatts(values))
        )

    def estimates(
        self, method: str, plain: MethodEstimates, predictions: Scratch, resources: Resources
    ) -> MethodEstimates:
        """Monte Carlo's risks stand for the events that the surrogate cannot tell."""
        study, rows = self.study, ~self.solves.samples.is_train
        solved, none_failed = self.solves.solved[rows], bool(self.solves.solved.all())
        methods.load_kernels(method)
        x, spread = (study.features(method, values) for values in (self.values, self.draws.first(sobol.SAMPLE_SIZE)))
        rng = stream(study.config.seed, Purpose.SOBOL, 1)
        design = sobol.sobol_design(spread, study.inputs.independent and none_failed, rng)
        has_closed_form = none_failed and not methods.METHODS[method].in_megawatts  # failures make results conditional
        joined: dict[Output, Any] = dict.fromkeys(each for event in study.compound_events for each in event.outputs)

        def assess(item: tuple[tuple[Output, Surrogate], Floats]) -> tuple[OutputEstimates, Floats]:
            (output, model), values = item
            started = time.thread_time()
            predicted = model.predict(x) if len(values) else values
            estimator = ControlVariate(
                output.onto_limits(values),
                np.where(self.expected_solvable, output.onto_limits(predicted), np.nan),
                self.draws.evaluate(method, output, model),
                self.draws.failing,
                methods.moments(model, study.space(method)) if has_closed_form else None,
            )
            if output in joined:
                joined[output] = estimator
            errors = metrics.compare(values[solved], predicted[solved], output.resolution) if solved.sum() > 1 else {}
            found = replace(
                estimate(output, study.requested, estimator, estimator.solved),
                metrics=errors,
                seconds=time.thread_time() - started,
            )
            return replace(found, sobol=sobol.sobol_indices(model.predict, design)), predicted

        failures = ControlVariate(
            np.where(solved, 0.0, 1.0), np.where(self.expected_solvable, 0.0, 1.0), self.draws.failing
        )
        risks, found = plain.risks | {NO_SOLUTION: Risk.of(failures.probability())}, []
        costs = CostIndices(study.problem.network.generators, study.config.evaluate.bounds)
        items = zip(self.surrogates.models(method, study.outputs), self.solves.values(study.outputs, rows), strict=True)
        for estimates, predicted in study.threads.map(assess, items):
            predictions.append(predicted)
            costs.add(estimates, predicted[solved])
            found.append(estimates)
            risks |= estimates.risks
            resources.progress(f"evaluating {method}", len(found), len(study.outputs))
        for event in study.compound_events:
            risks[event.name] = ControlVariate.of_margin(event, joined).risk(event.of_margin)
        return MethodEstimates(method, found, risks, costs.totals())


def _predictions(study: Study, solves: Solves, predictions: Mapping[str, Scratch]) -> LazyTable:
    outputs, ids = study.outputs, solves.samples.ids[~solves.samples.is_train]
    labels = [("method", pa.string()), ("sample_id", pa.int64())]
    schema = pa.schema([*labels, *(number_field(output.name, output.unit) for output in outputs)])

    def parts() -> Iterator[pa.Table]:
        for method, predicted in predictions.items():
            for block in blocks(len(ids), len(outputs)):
                values = [predicted.read(index, block) for index in range(len(outputs))]
                yield pa.table([pa.repeat(method, len(ids[block])), ids[block], *values], schema=schema)

    return LazyTable(schema, parts)
