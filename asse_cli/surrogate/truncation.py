"""The candidate terms of an expansion: hyperbolic (q-norm) truncation (Blatman and Sudret 2011), with a cap."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import TypeAlias

import numpy as np

from asse_cli.arrays import Ints

MultiIndex: TypeAlias = tuple[int, ...]  # the degrees of a product's factors, whichever inputs they belong to

Q_STEP = 0.05  # the paper's
MAX_INTERACTIONS = 1000  # products of two or more inputs; 12 inputs have 66 at degree 3, and 101 inputs 5,050
SLACK = 1e-9  # keeps a product whose q-norm is the degree exactly, whatever the rounding


@lru_cache(maxsize=256)
def q_values(inputs: int, degree: int, q_norm: tuple[float, float]) -> tuple[float, ...]:
    """The values of q, rising through `q_norm` in steps, at which the basis gains terms."""
    first: dict[int, float] = {}
    for q in [*np.arange(q_norm[0], q_norm[1], Q_STEP).tolist(), q_norm[1]]:
        first.setdefault(sum(len(_multi_indices(order, degree, q)) for order in range(1, inputs + 1)), q)
    return tuple(first.values())


@lru_cache(maxsize=256)
def candidates(inputs: int, degree: int, q: float) -> tuple[Ints, Ints]:
    """Each term's factors, as their inputs' ranks and their degrees (terms, factors). Degree 0 pads a row.

    The constant is first. Every input has its own terms. Where the interactions would pass the cap, those of the
    inputs that rank first are kept, and the others are never formed.
    """
    by_order = [indices for order in range(1, inputs + 1) if (indices := _multi_indices(order, degree, q))]
    width = max(len(by_order), 1)
    rows = [[0] * 2 * width]
    room = MAX_INTERACTIONS
    for order, indices in enumerate(by_order, start=1):
        leading = inputs
        if order > 1:
            share = room if order == width else room * 2 // 3  # low orders matter most
            while math.comb(leading, order) * len(indices) > share:
                leading -= 1
            room -= math.comb(leading, order) * len(indices)
        padding = [0] * (width - order)
        rows += [[*ranks, *padding, *p, *padding] for ranks in combinations(range(leading), order) for p in indices]
    ranks, degrees = np.hsplit(np.array(rows, np.int64), 2)
    return ranks, degrees


def _multi_indices(order: int, degree: int, q: float) -> list[MultiIndex]:
    """The ways to give `order` factors a degree each, within the q-norm. It stops once they are past the cap."""

    def extend(start: MultiIndex, room: float) -> Iterator[MultiIndex]:
        if len(start) == order:
            yield start
            return
        for k in range(1, degree + 1):
            if k**q + (order - len(start) - 1) <= room + SLACK:
                yield from extend((*start, k), room - k**q)

    return [index for index, _ in zip(extend((), degree**q), range(MAX_INTERACTIONS + 1), strict=False)]
