"""The maximum or minimum of several models, which keeps the kinks that a single polynomial would smooth over."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.surrogate.interface import Fit, NamedArrays, Surrogate, Training


@dataclass(frozen=True)
class Extreme:
    side: int  # 1 for the maximum, −1 for the minimum
    pieces: Sequence[Surrogate]

    def predict(self, x: Floats) -> Floats:
        return reduce(np.maximum if self.side > 0 else np.minimum, (piece.predict(x) for piece in self.pieces))

    def to_arrays(self) -> NamedArrays:
        stored = [piece.to_arrays() for piece in self.pieces]
        named = {f"{index}/{name}": array for index, arrays in enumerate(stored) for name, array in arrays.items()}
        return {"side": np.array(self.side), **named}


def restore_extreme(arrays: NamedArrays, restore_piece: Callable[[NamedArrays], Surrogate]) -> Extreme | None:
    """None if the arrays are not those of an extreme."""
    stored: dict[str, dict[str, Floats]] = defaultdict(dict)
    for key, array in arrays.items():
        index, _, name = key.partition("/")
        if name:
            stored[index][name] = array
    is_extreme = stored and "side" in arrays
    return Extreme(int(arrays["side"]), list(map(restore_piece, stored.values()))) if is_extreme else None


def fit_extreme(side: int, pieces: Sequence[Training], fit_piece: Callable[[Training], Fit]) -> Fit:
    """Its error is that of each piece, weighted by the share of the samples in which that piece is the extreme."""
    fits = list(map(fit_piece, pieces))
    if len(fits) == 1:
        return fits[0]
    values = side * np.array([np.clip(piece.y, piece.lower, piece.upper) for piece in pieces])
    extreme = values.max(axis=0)
    shares = np.bincount(values.argmax(axis=0), minlength=len(pieces)) / len(extreme)
    squared_error = shares @ [fit.error * own.var() for fit, own in zip(fits, values, strict=True)]
    error = float(squared_error / extreme.var()) if np.ptp(extreme) >= max(pieces[0].resolution, 1e-300) else 0.0
    phases = {phase for fit in fits for phase in fit.phase_seconds}
    seconds = {phase: sum(fit.phase_seconds.get(phase, 0) for fit in fits) for phase in phases}
    model = Extreme(side, [fit.model for fit in fits])
    return Fit(model, error, sum(fit.splits for fit in fits), max(fit.depth for fit in fits), seconds)
