"""All that is estimated of one output: by Monte Carlo, and by a surrogate."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.config.schema import EvaluateSpec
from asse_cli.estimation import averages, metrics, quantiles
from asse_cli.estimation.evidence import Estimate, Evidence, known
from asse_cli.estimation.sobol import SobolDesign, SobolIndices, sobol_indices
from asse_cli.outputs.output import Output
from asse_cli.outputs.selection import Event
from asse_cli.stages.evaluating.draws import Draws
from asse_cli.stages.evaluating.risks import Risk, risk_by_surrogate, risk_in_solves
from asse_cli.surrogate import methods
from asse_cli.surrogate.interface import Space, Surrogate

NOISE = 0.1  # of an output's resolution: how far the solver's tolerance may move it. No interval is narrower


@dataclass(frozen=True)
class Assessment:
    output: Output
    statistics: dict[str, Estimate]
    metrics: dict[str, float]
    risks: dict[str, Risk]
    sobol: SobolIndices | None = None
    seconds: float = 0.0
    predicted: Floats = field(default_factory=lambda: np.empty(0))  # at every validation sample


def quantile_name(level: float) -> str:
    return f"q{level!r}"


@dataclass(frozen=True)
class Questions:
    """What the config asks of the outputs."""

    spec: EvaluateSpec
    events: Mapping[Output, Sequence[Event]]

    def scores(self, output: Output) -> dict[str, averages.Score]:
        scores: dict[str, averages.Score] = {"mean": averages.mean_score, "variance": averages.variance_score}
        if output.group in ("cost", "total_cost"):
            scores[f"cvar{self.spec.bounds[1]!r}"] = averages.tail_mean_score(self.spec.bounds[1])
        return scores

    def statistics(
        self, output: Output, of_scores: dict[str, Estimate], of_levels: list[Estimate]
    ) -> dict[str, Estimate]:
        """The estimates by name, with the solver's noise allowed for and the output's limits respected."""
        noise = NOISE * output.resolution
        of_quantiles = zip(map(quantile_name, self.spec.levels), of_levels, strict=True)
        found = {
            name: estimate.at_least(noise).within(output.lower, output.upper)
            for name, estimate in (*of_scores.items(), *of_quantiles)
        }
        return found | {"variance": of_scores["variance"].at_least(noise**2).within(0, np.inf)}


def assess_solves(questions: Questions, output: Output, solved: Floats) -> Assessment:
    """Plain Monte Carlo, from the output at each validation sample (NaN where the OPF failed)."""
    values = _onto_limits(output, solved)
    of_scores = {name: averages.monte_carlo_average(values, score) for name, score in questions.scores(output).items()}
    of_levels = quantiles.monte_carlo_quantiles(values, questions.spec.levels)
    risks = {event.name: risk_in_solves(event, values) for event in questions.events.get(output, ())}
    losses = metrics.pinball_losses(known(solved), known(solved))
    return Assessment(output, questions.statistics(output, of_scores, of_levels), losses, risks)


@dataclass(frozen=True)
class SurrogateAssessor:
    """Assesses one method's models, in the coordinates that the method was fitted in."""

    questions: Questions
    in_megawatts: bool
    validation_x: Floats
    expected_solvable: Bools  # of the validation samples
    draws: Draws
    sobol_design: SobolDesign
    closed_form_in: Space | None  # None where failures make the results conditional, which a closed form is not

    def __call__(self, item: tuple[tuple[Output, Surrogate], Floats]) -> Assessment:
        (output, model), solved = item
        started = time.thread_time()
        predicted = model.predict(self.validation_x) if len(solved) else solved
        evidence = Evidence(
            _onto_limits(output, solved),
            np.where(self.expected_solvable, _onto_limits(output, predicted), np.nan),
            self.draws.evaluate(on_limits(output, model), self.in_megawatts),
        )
        moments = methods.moments(model, self.closed_form_in) if self.closed_form_in else None
        exact = dict(zip(("mean", "variance"), moments or (), strict=False))
        of_scores = {
            name: averages.surrogate_average(evidence, score, exact.get(name))
            for name, score in self.questions.scores(output).items()
        }
        of_levels = quantiles.surrogate_quantiles(evidence, self.questions.spec.levels)
        risks = {
            event.name: risk_by_surrogate(event, evidence, self.draws.failing)
            for event in self.questions.events.get(output, ())
        }
        both = ~np.isnan(solved)
        return Assessment(
            output,
            self.questions.statistics(output, of_scores, of_levels),
            metrics.compare(solved[both], predicted[both], output.resolution) if both.sum() > 1 else {},
            risks,
            seconds=time.thread_time() - started,
            sobol=sobol_indices(model.predict, self.sobol_design),
            predicted=predicted,
        )


def on_limits(output: Output, model: Surrogate) -> Callable[[Floats], Floats]:
    return lambda x: _onto_limits(output, model.predict(x))


def _onto_limits(output: Output, values: Floats) -> Floats:
    """Move what is within the resolution of a limit onto it: an interior-point solver only ever comes close."""
    for limit in (output.lower, output.upper):
        if np.isfinite(limit):
            values = np.where(np.abs(values - limit) < output.resolution, limit, values)
    return values
