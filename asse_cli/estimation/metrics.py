"""How far a surrogate's predictions are from the solves at the same samples, which run along the last axis."""

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.estimation.estimates import Figures, column, count_of, mean_of, ratio, sorted_quantile

PINBALL_LEVELS = (0.05, 0.95)


def validation_error(solved: Floats, predicted: Floats) -> Figures:
    """The paper's e_val: mean squared error over the sample variance."""
    squares, count = (solved - column(mean_of(solved))) ** 2, count_of(solved)
    return ratio(mean_of((solved - predicted) ** 2) * (count - 1), mean_of(squares) * count, np.nan)


def kolmogorov_smirnov(solved: Floats, predicted: Floats, resolution: Figures) -> Figures:
    """The largest gap between the distribution functions of two sorted samples.

    Values are rounded first, because an interior-point solver blurs the probability mass that sits at a limit.
    """
    first, second = (np.rint(each / column(resolution)) for each in (solved, predicted))
    steps = np.concatenate([first, second], axis=-1)
    order = np.argsort(steps, axis=-1, kind="stable")  # which merges the two
    gaps, steps = np.cumsum(np.where(order < first.shape[-1], 1, -1), axis=-1), np.take_along_axis(steps, order, -1)
    return ratio(np.max(np.abs(gaps[..., :-1]) * (steps[..., :-1] < steps[..., 1:]), axis=-1), count_of(solved), np.nan)


def pinball_losses(solved: Floats, ascending: Floats) -> dict[str, Figures]:
    """The mean pinball loss of the quantiles of `ascending`. Those of `solved` itself give the least possible."""
    losses = {}
    for level in PINBALL_LEVELS:
        excess = solved - column(sorted_quantile(ascending, level))
        losses[f"pinball_{level}"] = mean_of(np.maximum(level * excess, (level - 1) * excess))
    return losses


def compare(solved: Floats, predicted: Floats, resolution: Figures) -> dict[str, Figures]:
    """All metrics by name. A constant output has no variance to divide by, so its `e_val` is NaN."""
    predicted = np.where(np.isnan(solved), np.nan, predicted)
    first, second = np.sort(solved), np.sort(predicted)
    varies = sorted_quantile(first, 1.0) - first[..., 0] >= resolution
    return {
        "e_val": np.where(varies, validation_error(solved, predicted), np.nan)[()],
        "ksd": kolmogorov_smirnov(first, second, resolution),
        "wasserstein": mean_of(np.abs(first - second)),  # the mean distance between the order statistics
        **pinball_losses(solved, second),
    }
