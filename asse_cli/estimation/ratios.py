"""Ratios of means, with intervals by the delta method (Cochran, 1977, chapter 6).

The error of r = mean(y) / mean(x) is, to first order, that of the mean of the residual y − r·x, over mean(x). So any
estimator of a mean, given the residual, gives the ratio's interval.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.estimation.estimates import Estimate
from asse_cli.estimation.statistics import MethodEstimates, noise_of
from asse_cli.outputs.output import Output
from asse_cli.outputs.ratios import Ratio

NEAR_ZERO = "it is a ratio to a mean that may be 0"


@dataclass(frozen=True)
class Residual:
    numerator: Output
    denominator: Output
    ratio: float

    def among(self, outputs: Sequence[Output]) -> list[Output]:
        """Its two terms, in the order of these outputs."""
        return sorted((self.numerator, self.denominator), key=outputs.index)

    def __call__(self, values: Mapping[Output, Floats]) -> Floats:
        return values[self.numerator] - self.ratio * values[self.denominator]


MeanOf: TypeAlias = Callable[[Residual], Estimate]


def with_ratios(found: MethodEstimates, ratios: Sequence[Ratio], mean_of: MeanOf) -> MethodEstimates:
    """A ratio to a mean of 0 is left out."""
    if not (ratios and found.outputs):
        return found
    by_output = {each.output: each for each in found.outputs}
    means = {output: each.statistics["mean"] for output, each in by_output.items()}
    for ratio in ratios:
        if estimate := _estimate(ratio, means, mean_of):
            each = by_output[ratio.numerator]
            by_output[ratio.numerator] = replace(each, statistics=each.statistics | {ratio.statistic: estimate})
    return replace(found, outputs=list(by_output.values()))


def _estimate(ratio: Ratio, means: Mapping[Output, Estimate], mean_of: MeanOf) -> Estimate | None:
    """The residual's own estimate is not quite 0 where a control variate has another weight in it than in its terms."""
    above = means[ratio.numerator]
    if not isinstance(ratio.denominator, Output):
        return above.times(1 / ratio.denominator)
    below = means[ratio.denominator]
    if not abs(below.value) >= ratio.denominator.resolution:
        return None
    value = above.value / below.value
    residual = mean_of(Residual(ratio.numerator, ratio.denominator, value))
    low, high = np.sort(value + np.array([residual.low, residual.high]) / below.value).tolist()
    warning = above.warning or below.warning or NEAR_ZERO * bool(below.low <= 0 <= below.high)
    found = Estimate(value, low, high, residual.estimator, warning)
    found = found.at_least(float(noise_of(ratio.numerator, above.value)) / abs(below.value))
    return found.within(min(0, value), max(1, value)) if ratio.unit == "1" else found
