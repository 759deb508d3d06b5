"""The smooth functions that a surrogate with gradients is fitted to: for a plain output, a total or an extreme."""

from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.outputs.output import TOTALS, Output

MOST_PIECES = 12  # parts of an extreme that get a surrogate of their own


@dataclass(frozen=True)
class Piece:
    """A smooth function which, clipped to its limits, is an output or one of the candidates for an extreme."""

    values: Floats  # (samples,)
    gradients: Floats | None  # (samples, inputs); None from a solver that has no sensitivities
    lower: float
    upper: float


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
    if output.group == TOTALS:
        return [Piece(values @ output.signs, np.asarray(output.signs) @ slopes, output.lower, output.upper)]

    leads = np.bincount((output.side * values).argmax(axis=1), minlength=len(parts))
    ranked = np.argsort(-leads, kind="stable")
    frequent, others = np.split(ranked, [min(MOST_PIECES, max(1, int(np.count_nonzero(leads))))])
    if not len(others):
        return list(map(own, frequent))
    samples, leader = np.arange(len(values)), others[(output.side * values[:, others]).argmax(axis=1)]
    lower, upper = (-np.inf, output.upper) if output.side > 0 else (output.lower, np.inf)
    return [*map(own, frequent), Piece(values[samples, leader], slopes[samples, leader], lower, upper)]
