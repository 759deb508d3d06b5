"""A surrogate's intervals, where some outages are too rare for the solves that correct it to have shown them.

The surrogate is of the intact grid, so its errors there say nothing of what such an outage does.
"""

from dataclasses import replace

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.estimation.estimates import UNSEEN, Figures
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.estimation.statistics import OutputEstimates
from asse_cli.outputs.output import OutputBlock
from asse_cli.study.study import Study

SELDOM = 10  # times that a component is expected to fail among the solves


def unseen_outages(study: Study, solves: int) -> float:
    """The most probability that such outages can have, with 95% confidence."""
    if not (outages := study.inputs.outages) or not solves:
        return 0.0
    return min(float(outages.probabilities[outages.probabilities * solves < SELDOM].sum()), UNSEEN / solves)


def unseen_in_mean(solved: Floats, jump: Figures, unseen: float) -> Figures:
    """The least half-width of a mean, where such an outage moves the value by `jump`."""
    return np.fmin(MonteCarlo(solved).mean().width / 2, unseen * jump)


def allowing_for_outages(
    found: list[OutputEstimates], block: OutputBlock, solved: Floats, unseen: float
) -> list[OutputEstimates]:
    """An unseen outage is taken to move an output by its largest value, or across its range.

    No interval is widened beyond that of the same solves as plain Monte Carlo, which the variance and the CVaR get.
    """
    plain, span = MonteCarlo(solved), np.nan_to_num(block.upper - block.lower, posinf=0)
    jump = np.where(span > 0, span, np.fmax.reduce(abs(solved), axis=1))
    widths = {"mean": unseen_in_mean(solved, jump, unseen), "variance": plain.variance().width / 2}
    levels = {name for each in found for name in each.statistics if name.startswith("cvar")}
    widths |= {name: plain.cvar(float(name.removeprefix("cvar"))).width / 2 for name in levels}

    def widened(row: int, each: OutputEstimates) -> OutputEstimates:
        changed = {
            name: own.at_least(widths[name][row]).within(*((0, np.inf) if name == "variance" else each.output.range))
            for name, own in each.statistics.items()
            if name in widths
        }
        return replace(each, statistics=each.statistics | changed)

    return [widened(row, each) for row, each in enumerate(found)]
