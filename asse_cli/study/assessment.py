"""One method's estimates: its evaluations, corrected by the solves that it was not fitted on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.estimation import metrics, sobol
from asse_cli.estimation.control_variate import ControlVariate
from asse_cli.estimation.costs import CostIndices
from asse_cli.estimation.estimates import Estimate, ratio
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.estimation.ratios import Residual
from asse_cli.estimation.risks import Risk, Thresholds
from asse_cli.estimation.statistics import MethodEstimates, OutputEstimates, estimate, quantile_name, with_metrics
from asse_cli.outputs.events import NO_SOLUTION, CompoundEvent
from asse_cli.outputs.output import Output
from asse_cli.study.draws import Draws
from asse_cli.study.models import ModelBlock, Points
from asse_cli.study.resources import Resources
from asse_cli.study.results import Solves, Surrogates
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study
from asse_cli.study.unseen_outages import allowing_for_outages, unseen_in_mean, unseen_outages
from asse_cli.surrogate import methods
from asse_cli.surrogate.shared import SharedModel

Predictions: TypeAlias = Callable[[Output, slice], Floats]  # at some of the validation samples

SHARED_PREDICTIONS = 2**14  # for the Sobol' indices of the shared model, which then err by about 0.02


@dataclass(frozen=True)
class Checks:
    """The samples that correct a model, the validation first, and the draws that it is evaluated at."""

    rows: Ints  # of the samples
    at_samples: Points
    expected_solvable: Bools
    draws: Draws
    at_draws: Points


def events_apart(study: Study, plain: Sequence[OutputEstimates]) -> list[CompoundEvent]:
    """Those that no single output's estimator can tell. It would take a dark bus for a sample with no solution."""
    skipping = {each.output for each in plain if each.skipped}
    return [*study.compound_events, *(CompoundEvent.of(event) for event in study.events if event.output in skipping)]


class Assessment:
    def __init__(self, study: Study, solves: Solves, surrogates: Surrogates, method: str, draws: Draws) -> None:
        methods.load_kernels(method)
        self.study, self.solves, self.method, self.models = study, solves, method, surrogates.models(method)
        self._feasibility, is_train = surrogates.feasibility, solves.samples.is_train
        self._solved, self._may_jump = solves.solved[~is_train], study.problem.has_linear_costs
        self._ordinary, self._unseen = solves.ordinary[~is_train], unseen_outages(study, int((~is_train).sum()))
        self._is_predicted = (solves.samples.is_intact & ~solves.softened)[~is_train]
        self.alone = self._checks(np.flatnonzero(~is_train), draws)
        # A shared model is cross-fitted, so the training samples correct it too. Not where they are spread so evenly
        # that each fold lies just where the others leave gaps: its errors are then not those of a fresh draw.
        design = study.config.samples.design
        is_even = design == "sobol" or (design == "lhs" and 0 < study.inputs.dimensions < 3)
        training_corrects = self.models.shared and self._solved.sum() > 1 and not is_even
        rows = np.argsort(is_train, kind="stable") if training_corrects else self.alone.rows
        self.together = self._checks(rows, draws.for_shared(self.models.shared, len(rows)))
        self._design, self._of_shared = self._new_design(sobol.SAMPLE_SIZE, sobol.PREDICTIONS), self._shared_design()

    def estimates(self, plain: MethodEstimates, resources: Resources) -> tuple[MethodEstimates, Predictions]:
        """Monte Carlo's risks stand for the events that the surrogate cannot tell."""
        study, outputs, scratch = self.study, self.models.in_turn(self.study.outputs), resources.scratch()
        found: dict[Output, OutputEstimates] = {}
        costs = CostIndices(study.problem.network.generators, study.config.evaluate.bounds)
        take = self.solves.in_blocks(outputs, self.together.rows)
        blocks = self.models.blocks(study.outputs, max(self.together.draws.count, len(self.together.rows)))
        for own, predicted in study.threads.map(self._assess, ((each, take(len(each.outputs))) for each in blocks)):
            for values in np.where(self._is_predicted, predicted, np.nan):
                scratch.append(values)
            costs.add(own, predicted[:, self._solved & self._is_predicted.all()])
            found |= {each.output: each for each in own}
            resources.progress(f"evaluating {self.method}", len(found), len(outputs))
        ordered, place = [found[output] for output in study.outputs], {each: at for at, each in enumerate(outputs)}
        failed = (np.where(each, 0.0, 1.0) for each in (self._solved, self.alone.expected_solvable))
        failures = ControlVariate(next(failed), next(failed), self.alone.draws.failing)
        risks = plain.risks | {NO_SOLUTION: Risk.of(failures.probability())}
        risks |= {name: risk for each in ordered for name, risk in each.risks.items()}
        risks |= {event.name: self._risk(event) for event in events_apart(study, plain.outputs)}
        estimates = MethodEstimates(self.method, ordered, risks, costs.totals())
        return estimates, lambda output, samples: scratch.read(place[output], samples)

    def mean_of(self, residual: Residual) -> Estimate:
        outputs = residual.among(self.study.outputs)
        checks = self.together if all(map(self.models.is_shared, outputs)) else self.alone
        values = zip(outputs, self.solves.values(outputs, checks.rows), strict=True)
        solved = residual({output: output.onto_limits(own) for output, own in values})
        predicted, evaluated = (self.models.predict(outputs, each) for each in (checks.at_samples, checks.at_draws))
        found = ControlVariate(
            solved,
            np.where(checks.expected_solvable, residual(predicted), np.nan),
            checks.draws.evaluations(residual(evaluated)),
            is_stratified=self.study.config.samples.is_stratified,
            may_jump=self._may_jump,
        ).mean()
        return found.at_least(unseen_in_mean(solved, np.nanmax(abs(solved)), self._unseen)) if self._unseen else found

    def _checks(self, rows: Ints, draws: Draws) -> Checks:
        values = self.solves.samples.values(rows)
        at_samples = Points.of(self.study.features(self.method, values), self.solves.samples.places[rows])
        expected = self._feasibility.solvable(self.study.inputs.megawatts(values))
        return Checks(rows, at_samples, expected, draws, draws.points(self.method))

    def _assess(self, item: tuple[ModelBlock, Floats]) -> tuple[list[OutputEstimates], Floats]:
        """The estimates of a block, and its predictions at the validation samples."""
        (block, values), study, solved = item, self.study, self._ordinary
        outputs, is_shared = block.outputs, isinstance(block.model, SharedModel)
        checks = self.together if is_shared else self.alone
        predicted = block.predict(checks.at_samples)
        estimator = ControlVariate(
            outputs.onto_limits(values[:, : len(checks.rows)].copy()),
            np.where(checks.expected_solvable, outputs.onto_limits(predicted.copy()), np.nan),
            checks.draws.evaluations(outputs.onto_limits(block.predict(checks.at_draws))),
            checks.draws.failing,
            self._moments(block),
            study.config.samples.is_stratified,
            self._may_jump,
        )
        found, predicted = estimate(outputs, study.requested, estimator, estimator.solved), predicted[:, : len(solved)]
        found = allowing_for_outages(found, outputs, estimator.solved, self._unseen) if self._unseen else found
        plain_solves: Sequence[tuple[float, float] | None] = [None] * len(found)
        if solved.sum() > 1:
            errors = metrics.compare(values[:, : len(solved)][:, solved], predicted[:, solved], outputs.resolution)
            found, plain_solves = with_metrics(found, errors), self._plain_solves(found, estimator.solved)
        rows = zip(found, self._sobol(block), plain_solves, strict=True)
        return [replace(each, sobol=indices, plain_solves=count) for each, indices, count in rows], predicted

    def _moments(self, block: ModelBlock) -> tuple[float, float] | None:
        """Failures make results conditional, which no closed form is."""
        if isinstance(block.model, SharedModel) or methods.METHODS[self.method].in_megawatts:
            return None
        return methods.moments(block.model, self.study.space(self.method)) if self.solves.ordinary.all() else None

    def _plain_solves(self, found: list[OutputEstimates], solved: Floats) -> list[tuple[float, float]]:
        """An interval's width falls with the square root of the number of random solves."""
        plain, bounds = MonteCarlo(solved), self.study.config.evaluate.bounds
        theirs = np.array([each.width for each in (plain.mean(), *plain.quantiles(bounds))]).T
        ours = np.array(
            [[each.statistics[name].width for name in ("mean", *map(quantile_name, bounds))] for each in found]
        )
        counts = solved.shape[1] * np.where(theirs > 0, ratio(theirs, ours, 1) ** 2, 1)
        return list(zip(counts[:, 0].tolist(), np.sqrt(counts[:, 1] * counts[:, 2]).tolist(), strict=True))

    def _sobol(self, block: ModelBlock) -> list[sobol.SobolIndices]:
        if not isinstance(block.model, SharedModel):
            return [sobol.sobol_indices(block.model.predict, self._design)]
        design, mixed, at_sample = self._of_shared
        found = design.finished(design.of_all.indices(block.predict(mixed)), lambda _: block.predict(at_sample))
        return list(map(sobol.SobolIndices, found.first, found.total))

    def _shared_design(self) -> tuple[sobol.SobolDesign, Points, Points]:
        design = self._new_design(SHARED_PREDICTIONS // 2, SHARED_PREDICTIONS)
        return design, Points(design.of_all.parts), Points(lambda: [design.dependent.x] if design.dependent else [])

    def _new_design(self, rows: int, predictions: int) -> sobol.SobolDesign:
        study, sample = self.study, self.alone.draws.first(self.method, rows)
        independent = study.inputs.independent and bool(self.solves.solved.all())
        return sobol.sobol_design(sample, independent, stream(study.config.seed, Purpose.SOBOL, 1), predictions)

    def _risk(self, event: CompoundEvent) -> Risk:
        checks, outputs = self.alone, [output for output in self.study.outputs if output in event.outputs]
        predicted, evaluated = (self.models.predict(outputs, each) for each in (checks.at_samples, checks.at_draws))
        return ControlVariate(
            self.solves.hits(event, self.study),
            np.where(checks.expected_solvable, event.margin(predicted), np.nan),
            checks.draws.evaluations(event.margin(evaluated)),
            checks.draws.failing,
        ).risk(Thresholds())
