"""A run's stored surrogates under another config's distributions, with no solves."""

from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.config.schema import Config
from asse_cli.errors import InputError
from asse_cli.estimation import transfer
from asse_cli.estimation.evidence import Estimate, Evaluations
from asse_cli.outputs.output import Output
from asse_cli.outputs.selection import NO_SOLUTION, Event
from asse_cli.stages.evaluating.assessment import Assessment, Questions, on_limits
from asse_cli.stages.evaluating.draws import Draws, drawing
from asse_cli.stages.evaluating.findings import Findings
from asse_cli.stages.evaluating.risks import Risk, events_by_output
from asse_cli.stages.fitting.fits import IN_MEGAWATTS
from asse_cli.stages.fitting.models import Region, read_models, read_region
from asse_cli.stages.predicting.compatibility import check_same_system, column_order
from asse_cli.stages.predicting.points import PointCounts, headline_method
from asse_cli.stages.setup.study import Study, read_study
from asse_cli.stages.state.artifacts import read_outputs, read_samples, read_solved
from asse_cli.stages.state.run import Run
from asse_cli.stages.workers.executors import Threads, worker_count
from asse_cli.surrogate.interface import Surrogate

MOST_VALIDATION = 10_000  # samples by which the surrogate's error is judged
NEW_POINTS = 1000  # draws that decide which of those matter


@dataclass(frozen=True)
class Validated:
    """Solved validation samples of the run, weighted by how near the new draws come to them."""

    rows: Bools  # which of all samples these are
    x: Floats
    weights: Floats
    unknown: float  # the share of the new draws that is outside the training, beyond the validation's own share
    misjudged: float  # the share of samples for which the model is wrong about there being a solution


def forecast(run: Run, config: Config) -> tuple[Findings, PointCounts]:
    method, region, other = headline_method(run), read_region(run), read_study(config)
    in_mw = method in IN_MEGAWATTS
    check_same_system(run.study, other, same_curves=not in_mw)
    order = column_order(run.study, other)
    with drawing(config, other.inputs, region.feasibility, None, order) as draws:
        unsolvable = len(draws.failing.values) - draws.count
        outside = sum(int(region.coverage.outside(draws.megawatts.read(k)).sum()) for k in range(len(draws.megawatts)))
        counts = PointCounts(len(draws.failing.values), outside, unsolvable)
        if not draws.are_enough:
            return Findings(method, []), counts
        validated = _validated(run, region, draws, in_mw, outside / draws.count)
        failing = draws.failing.values > 0
        no_solution = transfer.probability(
            draws.failing, failing, np.zeros_like(failing), validated.misjudged + validated.unknown
        )
        assessor = _Assessor(Questions(config.evaluate, _events(other, config)), draws, in_mw, validated, no_solution)
        items = zip(read_models(run, method), read_outputs(run, run.study.outputs, validated.rows), strict=True)
        assessments = list(Threads(worker_count(config.solver.workers)).map(assessor, items))
    risks = {name: risk for assessment in assessments for name, risk in assessment.risks.items()}
    return Findings(method, assessments, risks={NO_SOLUTION: Risk(no_solution, no_solution), **risks}), counts


def _events(study: Study, config: Config) -> dict[Output, list[Event]]:
    """The study's own events, and those of its limits that `checks.max_risk` names."""
    wanted = {*(event.name for event in study.events), *(config.checks.max_risk or ())}
    return {
        output: [each for each in events if each.name in wanted] for output, events in events_by_output(study).items()
    }


def _validated(run: Run, region: Region, draws: Draws, in_mw: bool, outside: float) -> Validated:
    samples, solved = read_samples(run), read_solved(run)
    rows = ~samples.is_train & (np.cumsum(~samples.is_train) <= MOST_VALIDATION)
    if (rows & solved).sum() < 2:
        raise InputError(f"{run.directory.path} has no validation solves to judge by. Raise its samples.validation.")
    values, solved_here = samples.values[rows], solved[rows]
    mw = run.study.inputs.megawatts(values)
    weights = transfer.relevance(mw, draws.megawatts.read(0, slice(NEW_POINTS)))
    wrong = (region.feasibility.solvable(mw) != solved_here).astype(np.float64)
    return Validated(
        rows & solved,
        (mw if in_mw else values)[solved_here],
        weights[solved_here],
        unknown=max(0.0, outside - float(region.coverage.outside(mw[solved_here]).mean())),
        misjudged=transfer.relevant_mean(wrong, weights),
    )


@dataclass(frozen=True)
class _Assessor:
    questions: Questions
    draws: Draws
    in_megawatts: bool
    validated: Validated
    no_solution: Estimate

    def __call__(self, item: tuple[tuple[Output, Surrogate], Floats]) -> Assessment:
        (output, model), solved = item
        spec, validated = self.questions.spec, self.validated
        squared_error = transfer.relevant_mean((solved - model.predict(validated.x)) ** 2, validated.weights)
        doubt = transfer.Doubt(
            float(np.sqrt(squared_error)), validated.unknown + validated.misjudged, float(np.ptp(solved))
        )
        evaluations = self.draws.evaluate(on_limits(output, model), self.in_megawatts)
        of_scores = {"mean": transfer.mean(evaluations, doubt), "variance": transfer.variance(evaluations, doubt)}
        for name, score in self.questions.scores(output).items():
            if name not in of_scores:
                of_scores[name] = transfer.tail_mean(evaluations, score(evaluations.values), spec.bounds[1], doubt)
        of_levels = [transfer.quantile(evaluations, level, doubt) for level in spec.levels]
        risks = {event.name: self._risk(event, evaluations, doubt) for event in self.questions.events.get(output, ())}
        return Assessment(output, self.questions.statistics(output, of_scores, of_levels), {}, risks)

    def _risk(self, event: Event, evaluations: Evaluations, doubt: transfer.Doubt) -> Risk:
        near = np.abs(evaluations.values - event.threshold) < transfer.TAIL_ERRORS * doubt.error
        risk = transfer.probability(evaluations, event.happens(evaluations.values), near, doubt.unknown)
        either = [
            1 - (1 - getattr(risk, end)) * (1 - getattr(self.no_solution, end)) for end in ("value", "low", "high")
        ]
        return Risk(risk, Estimate(either[0], either[1], either[2], risk.estimator))
