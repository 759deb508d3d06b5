"""Outputs that are made of other outputs: signed totals, and extremes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.outputs.output import Output
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import measure
from asse_cli.problems.solutions import Solutions

MOST_PIECES = 12  # parts of an extreme that get a surrogate of their own


@dataclass(frozen=True)
class Piece:
    """A smooth function which, clipped to its limits, is an output or one of the candidates for an extreme."""

    values: Floats  # (samples,)
    gradients: Floats | None  # (samples, inputs); None from a backend that has no sensitivities
    lower: float
    upper: float


def elementary(outputs: Iterable[Output]) -> list[Output]:
    """The outputs that a solution gives directly, from which all of these follow."""
    return list(dict.fromkeys(part for output in outputs for part in output.parts or (output,)))


def measure_combined(problem: Problem, solutions: Solutions, outputs: Sequence[Output]) -> Floats:
    """`measure`, for totals and extremes too."""
    parts = elementary(outputs)
    measured, column = measure(problem, solutions, parts), {part: index for index, part in enumerate(parts)}
    values = measured[:, [column.get(output, 0) for output in outputs]]
    for index, output in enumerate(outputs):
        if output.parts:
            signed = np.ascontiguousarray(measured[:, [column[part] for part in output.parts]] * output.signs)
            values[:, index] = signed.sum(axis=1) if output.group == "totals" else output.side * signed.max(axis=1)
    return values


def pieces(output: Output, unclipped: Floats, gradients: Floats) -> list[Piece]:
    """What to fit for an output, from its parts' values before their limits (samples, parts) and their gradients.

    An extreme has a corner wherever another part takes the lead. So each part that often leads is a piece of its own,
    the extreme of all the others is one more, and the output is the extreme of the pieces.
    """
    parts = output.parts or (output,)

    def own(index: int) -> Piece:
        return Piece(unclipped[:, index], gradients[:, index], parts[index].lower, parts[index].upper)

    if len(parts) == 1 and output.signs != (-1,):
        return [own(0)]
    values = np.clip(unclipped, [part.lower for part in parts], [part.upper for part in parts])
    slopes = np.where((values == unclipped)[:, :, None], gradients, 0)
    if output.group == "totals":
        return [Piece(values @ output.signs, np.asarray(output.signs) @ slopes, output.lower, output.upper)]

    leads = np.bincount((output.side * values).argmax(axis=1), minlength=len(parts))
    ranked = np.argsort(-leads, kind="stable")
    frequent, others = np.split(ranked, [min(MOST_PIECES, max(1, int(np.count_nonzero(leads))))])
    if not len(others):
        return list(map(own, frequent))
    samples, leader = np.arange(len(values)), others[(output.side * values[:, others]).argmax(axis=1)]
    lower, upper = (-np.inf, output.upper) if output.side > 0 else (output.lower, np.inf)
    return [*map(own, frequent), Piece(values[samples, leader], slopes[samples, leader], lower, upper)]
