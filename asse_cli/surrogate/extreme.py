"""The greatest, or least, of several models: an extreme keeps the corners that no single polynomial has."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Floats
from asse_cli.surrogate.interface import Fit, Surrogate, Training

Arrays: TypeAlias = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Extreme:
    side: int  # 1 for the greatest, −1 for the least
    pieces: Sequence[Surrogate]

    def predict(self, x: Floats) -> Floats:
        return reduce(np.maximum if self.side > 0 else np.minimum, (piece.predict(x) for piece in self.pieces))

    def to_arrays(self) -> Arrays:
        stored = [piece.to_arrays() for piece in self.pieces]
        named = {f"{index}/{name}": array for index, arrays in enumerate(stored) for name, array in arrays.items()}
        return {"side": np.array(self.side), **named}


def restore_extreme(arrays: Arrays, restore_piece: Callable[[Arrays], Surrogate]) -> Surrogate:
    """Rebuild a stored model, which need not be an extreme."""
    if "side" not in arrays:
        return restore_piece(arrays)
    stored: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)
    for key, array in arrays.items():
        if "/" in key:
            stored[key.partition("/")[0]][key.partition("/")[2]] = array
    return Extreme(int(arrays["side"]), list(map(restore_piece, stored.values())))


def fit_extreme(side: int, pieces: Sequence[Training], fit_piece: Callable[[Training], Fit]) -> Fit:
    """Its error is that of each piece, weighted by the share of the samples in which that piece leads."""
    fits = list(map(fit_piece, pieces))
    if len(fits) == 1:
        return fits[0]
    values = side * np.array([np.clip(piece.y, piece.lower, piece.upper) for piece in pieces])
    extreme = values.max(axis=0)
    shares = np.bincount(values.argmax(axis=0), minlength=len(pieces)) / len(extreme)
    squared_error = shares @ [fit.error * own.var() for fit, own in zip(fits, values, strict=True)]
    phases = {phase for fit in fits for phase in fit.phase_seconds}
    return Fit(
        Extreme(side, [fit.model for fit in fits]),
        float(squared_error / extreme.var()) if np.ptp(extreme) >= max(pieces[0].resolution, 1e-300) else 0.0,
        sum(fit.splits for fit in fits),
        max(fit.depth for fit in fits),
        {phase: sum(fit.phase_seconds.get(phase, 0) for fit in fits) for phase in phases},
    )
