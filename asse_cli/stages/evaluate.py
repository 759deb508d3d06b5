"""The `evaluate` stage: statistics, metrics, cost bounds and risks."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.estimation import sobol
from asse_cli.outputs.selection import NO_SOLUTION
from asse_cli.stages.evaluating.assessment import Questions, SurrogateAssessor, assess_solves
from asse_cli.stages.evaluating.bounds import CostBounds
from asse_cli.stages.evaluating.draws import drawing
from asse_cli.stages.evaluating.findings import MC, Findings, write_findings
from asse_cli.stages.evaluating.judgement import judge
from asse_cli.stages.evaluating.risks import (
    Risk,
    events_by_output,
    limit_risks,
    no_solution_by_surrogate,
    no_solution_in_solves,
)
from asse_cli.stages.evaluating.year import hours_a_year, over_the_year
from asse_cli.stages.fitting.fits import IN_MEGAWATTS, input_space, load_kernels
from asse_cli.stages.fitting.models import read_models, read_region
from asse_cli.stages.setup.streams import Purpose, stream
from asse_cli.stages.state.artifacts import read_outputs, read_samples, read_solved
from asse_cli.stages.state.details import FitDetails
from asse_cli.stages.state.run import Run, Written
from asse_cli.stages.workers.executors import Threads, worker_count
from asse_cli.store.directory import PREDICTIONS
from asse_cli.store.scratch import Scratch, scratch_in
from asse_cli.store.tables import blocks, number_field, write_parts


@dataclass(frozen=True)
class Validation:
    rows: Bools  # which of all samples these are
    ids: Ints
    values: Floats  # (samples, inputs)
    solved: Bools


def evaluate(run: Run) -> Written:
    samples, solved = read_samples(run), read_solved(run)
    rows = ~samples.is_train
    validation = Validation(rows, samples.ids[rows], samples.values[rows], solved[rows])
    questions = Questions(run.config.evaluate, events_by_output(run.study))

    plain = _monte_carlo(run, questions, validation)
    if run.config.solves_every_step and run.study.history:
        is_exact = all(spec.series for spec in run.config.inputs.values())
        plain = over_the_year(plain, hours_a_year(run.config, run.study.history), is_exact)
    with ExitStack() as stack:
        methods = run.details("fit", FitDetails).methods
        predictions = {method: stack.enter_context(scratch_in(run.directory.path)) for method in methods}
        found = list(_surrogates(run, questions, validation, plain, predictions, all_solved=bool(solved.all())))
        _write_predictions(run, validation, {each.method: predictions[each.method] for each in found})

    files = write_findings(run.directory, [*found, plain], run.study.inputs.names)
    return Written([PREDICTIONS, *files], judge(run, found, plain, int(validation.solved.sum())))


def _monte_carlo(run: Run, questions: Questions, validation: Validation) -> Findings:
    risks = {NO_SOLUTION: no_solution_in_solves(validation.solved)} if len(validation.ids) else {}
    if not validation.solved.any():
        return Findings(MC, [], risks=risks)
    study, assessments = run.study, []
    bounds, asked = CostBounds(study.problem.network, run.config.evaluate.bounds), set(study.outputs)
    outputs = [output for output in study.columns if output in asked or output.group == "pg"]
    for done, (output, solved) in enumerate(zip(outputs, read_outputs(run, outputs, validation.rows), strict=True), 1):
        assessment = assess_solves(questions, output, solved)
        bounds.add(assessment, solved[validation.solved])
        if output in asked:
            assessments.append(assessment)
            risks |= assessment.risks
        run.progress("evaluating mc", done, len(outputs))
    risks |= limit_risks(run, validation.rows, int(validation.solved.sum()))
    return Findings(MC, assessments, bounds.indices(), risks)


def _surrogates(
    run: Run,
    questions: Questions,
    validation: Validation,
    plain: Findings,
    predictions: Mapping[str, Scratch],
    all_solved: bool,
) -> Iterator[Findings]:
    if not predictions:
        return
    inputs, feasibility = run.study.inputs, read_region(run).feasibility
    validation_mw = inputs.megawatts(validation.values)
    expected = feasibility.solvable(validation_mw)
    with drawing(run.config, inputs, feasibility, run.directory.path) as draws:
        if not draws.are_enough:
            return
        no_solution = no_solution_by_surrogate(validation.solved, expected, draws.failing)
        sobol_sample = draws.first(sobol.SAMPLE_SIZE)
        for method, predicted in predictions.items():
            load_kernels(method)
            in_mw, rng = method in IN_MEGAWATTS, stream(run.config.seed, Purpose.SOBOL, 1)
            assessor = SurrogateAssessor(
                questions,
                in_mw,
                validation_mw if in_mw else validation.values,
                expected,
                draws,
                sobol.sobol_design(
                    inputs.megawatts(sobol_sample) if in_mw else sobol_sample, inputs.independent and all_solved, rng
                ),
                input_space(run, method) if all_solved and not in_mw else None,
            )
            yield _assess(run, method, assessor, validation, predicted, {**plain.risks, NO_SOLUTION: no_solution})


def _assess(
    run: Run,
    method: str,
    assessor: SurrogateAssessor,
    validation: Validation,
    predictions: Scratch,
    risks: dict[str, Risk],
) -> Findings:
    """`risks` starts with Monte Carlo's, which stand for the events that the surrogate cannot tell."""
    outputs, assessments = run.study.outputs, []
    bounds = CostBounds(run.study.problem.network, run.config.evaluate.bounds)
    items = zip(read_models(run, method), read_outputs(run, outputs, validation.rows), strict=True)
    for assessment in Threads(worker_count(run.config.solver.workers)).map(assessor, items):
        predictions.append(assessment.predicted)
        bounds.add(assessment, assessment.predicted[validation.solved])
        assessments.append(replace(assessment, predicted=np.empty(0)))
        risks |= assessment.risks
        run.progress(f"evaluating {method}", len(assessments), len(outputs))
    return Findings(method, assessments, bounds.indices(), risks)


def _write_predictions(run: Run, validation: Validation, predictions: Mapping[str, Scratch]) -> None:
    outputs = run.study.outputs
    labels = [("method", pa.string()), ("sample_id", pa.int64())]
    schema = pa.schema([*labels, *(number_field(output.name, output.unit) for output in outputs)])

    def row_groups() -> Iterator[pa.Table]:
        for method, predicted in predictions.items():
            for block in blocks(len(validation.ids), len(outputs)):
                ids, values = validation.ids[block], [predicted.read(index, block) for index in range(len(outputs))]
                yield pa.table([pa.repeat(method, len(ids)), ids, *values], schema=schema)

    write_parts(run.directory / PREDICTIONS, schema, row_groups())
