"""Estimates from the validation and the tail together."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.estimation.estimates import Estimate, Evaluations, mean_score
from asse_cli.estimation.importance import LEAST_HITS, ImportanceSampling, WeightedEstimate
from asse_cli.estimation.ratios import Residual
from asse_cli.estimation.risks import Risk
from asse_cli.estimation.statistics import OutputEstimates, quantile_name, statistics_of
from asse_cli.outputs.events import NO_SOLUTION, CompoundEvent
from asse_cli.outputs.output import Output, OutputBlock
from asse_cli.study.blocks import blocks
from asse_cli.study.contingencies.analysis import SecurityEvent
from asse_cli.study.draws import Draws
from asse_cli.study.models import Points
from asse_cli.study.results import Surrogates
from asse_cli.study.tail.samples import TailSamples
from asse_cli.surrogate.methods import MC


@dataclass
class Pooled:
    tail: TailSamples
    surrogates: Surrogates
    draws: Draws | None  # None if there is no surrogate

    def estimators(self, method: str, outputs: Sequence[Output]) -> Iterator[ImportanceSampling]:
        """For each of these outputs, which must be in the study's order."""
        weighting, controls = self.tail.weighting, self._controls(method, outputs)
        return (ImportanceSampling(weighting, y, *next(controls)) for y in self.tail.values(outputs))

    def mean(self, method: str, output: Output) -> WeightedEstimate:
        return next(self.estimators(method, [output])).average(mean_score)

    def mean_of(self, method: str, residual: Residual) -> Estimate:
        outputs = residual.among(self.tail.study.outputs)
        of = dict(zip(outputs, self.estimators(method, outputs), strict=True))
        joined = replace(of[residual.numerator], solved=residual({output: each.solved for output, each in of.items()}))
        if joined.evaluations:
            evaluated = residual({output: each.evaluations.values for output, each in of.items() if each.evaluations})
            predicted = residual({output: each.predicted for output, each in of.items() if each.predicted is not None})
            joined = replace(joined, predicted=predicted, evaluations=Evaluations(evaluated, joined.evaluations.starts))
        return joined.average(mean_score).estimate

    def refined(self, found: OutputEstimates, estimator: ImportanceSampling) -> OutputEstimates:
        block, requested = OutputBlock([found.output]), self.tail.study.requested
        return replace(found, statistics=statistics_of(block, requested, _Averages(estimator, found))[0])

    def of_event(self, method: str, event: CompoundEvent) -> ImportanceSampling:
        """The surrogate is a control only for an event that its outputs' models can tell."""
        study, hits = self.tail.study, self.tail.hits(event)
        outputs = [output for output in study.outputs if output in event.outputs]
        if method == MC or not outputs or len(outputs) < len(event.outputs):
            return ImportanceSampling(self.tail.weighting, hits)
        controls = dict(zip(outputs, self._controls(method, outputs), strict=True))
        predicted, evaluations = zip(*(controls[output] for output in event.outputs), strict=True)
        evaluated = Evaluations(event.hits([each.values for each in evaluations]), evaluations[0].starts)
        return ImportanceSampling(self.tail.weighting, hits, event.hits(predicted), evaluated)

    def risk(self, method: str, event: CompoundEvent) -> tuple[Risk, WeightedEstimate]:
        """Failures are added only if some sample had one. Also gives the part whose error is the larger."""
        if isinstance(event, SecurityEvent):
            own, either = (
                self.probability(method, each) for each in (self.tail.study.event(event.name), event.or_failure())
            )
            return Risk(own.estimate, either.estimate), either
        own, failures = (self.probability(method, each) for each in (event, CompoundEvent(NO_SOLUTION, ())))
        if event.name == NO_SOLUTION or not self.tail.hits(CompoundEvent(NO_SOLUTION, ())).any():
            return Risk.of(own.estimate), own
        return Risk.given(own.estimate, failures.estimate), max(own, failures, key=lambda each: each.estimate.width)

    def probability(self, method: str, event: CompoundEvent) -> WeightedEstimate:
        estimator = self.of_event(method, event)
        found, hits = estimator.probability(), int(np.nansum(estimator.solved))
        if hits >= LEAST_HITS > estimator.effective_hits:
            worth = f"{hits:,} hits count as {estimator.effective_hits:.1f}"
            warning = f"the weights collapsed: {worth}, so it rests on unweighted draws"
            return replace(found, estimate=replace(found.estimate, warning=warning))
        return found

    def _controls(self, method: str, outputs: Sequence[Output]) -> Iterator[tuple[Floats, Evaluations] | tuple[()]]:
        if method == MC or self.draws is None:
            yield from [()] * len(outputs)
            return
        study, values, models = self.tail.study, self.tail.inputs(), self.surrogates.models(method)
        expected = self.surrogates.feasibility.solvable(study.inputs.megawatts(values))
        points = Points.of(study.features(method, values), np.arange(len(values))), self.draws.points(method)
        for block in blocks(len(outputs), len(values) + self.draws.count):
            predicted, evaluated = (models.predict(outputs[block], each) for each in points)
            for output in outputs[block]:
                yield np.where(expected, predicted[output], np.nan), self.draws.evaluations(evaluated[output])


@dataclass(frozen=True)
class _Averages:
    """The weighted averages of an output, about the mean and the quantiles that the validation gave."""

    estimator: ImportanceSampling
    found: OutputEstimates

    def mean(self) -> Estimate:
        return self._of(mean_score)

    def variance(self) -> Estimate:
        mean = self.mean().value
        return self._of(lambda values: (values - mean) ** 2)

    def cvar(self, level: float) -> Estimate:
        quantile = self.quantiles([level])[0].value
        return self._of(lambda values: quantile + np.maximum(values - quantile, 0) / (1 - level))

    def quantiles(self, levels: Sequence[float]) -> list[Estimate]:
        return [self.found.statistics[quantile_name(level)] for level in levels]

    def _of(self, score: Callable[[Floats], Floats]) -> Estimate:
        return self.estimator.average(score).estimate
