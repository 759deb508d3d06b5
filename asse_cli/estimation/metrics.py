"""How far a surrogate's predictions are from the solves at the same samples."""

import numpy as np

from asse_cli.arrays import Floats

PINBALL_LEVELS = (0.05, 0.95)


def is_constant(values: Floats, resolution: float) -> bool:
    return len(values) == 0 or float(np.ptp(values)) < resolution


def validation_error(solved: Floats, predicted: Floats) -> float:
    """The paper's e_val: mean squared error over the sample variance."""
    return float(np.mean((solved - predicted) ** 2) / np.var(solved, ddof=1))


def wasserstein(solved: Floats, predicted: Floats) -> float:
    """The mean distance between the two samples' order statistics."""
    return float(np.mean(np.abs(np.sort(solved) - np.sort(predicted))))


def kolmogorov_smirnov(solved: Floats, predicted: Floats, resolution: float) -> float:
    """The largest gap between the two distribution functions.

    Values are rounded first, because an interior-point solver blurs the probability mass that sits at a limit.
    """
    first, second = np.sort(np.rint(solved / resolution)), np.sort(np.rint(predicted / resolution))
    steps = np.concatenate([first, second])
    gaps = np.searchsorted(first, steps, side="right") - np.searchsorted(second, steps, side="right")
    return float(np.abs(gaps).max() / len(solved))


def pinball(solved: Floats, quantile: float, level: float) -> float:
    """The mean pinball loss of an estimated quantile. The true quantile has the least."""
    excess = solved - quantile
    return float(np.mean(np.maximum(level * excess, (level - 1) * excess)))


def pinball_losses(solved: Floats, predicted: Floats) -> dict[str, float]:
    """The loss of the quantiles of `predicted`. Those of `solved` itself give the least that is possible."""
    quantiles = {level: float(np.quantile(predicted, level)) for level in PINBALL_LEVELS}
    return {f"pinball_{level}": pinball(solved, quantile, level) for level, quantile in quantiles.items()}


def compare(solved: Floats, predicted: Floats, resolution: float) -> dict[str, float]:
    """All metrics by name. A constant output has no variance to divide by, so its `e_val` is NaN."""
    return {
        "e_val": np.nan if is_constant(solved, resolution) else validation_error(solved, predicted),
        "ksd": kolmogorov_smirnov(solved, predicted, resolution),
        "wasserstein": wasserstein(solved, predicted),
        **pinball_losses(solved, predicted),
    }
