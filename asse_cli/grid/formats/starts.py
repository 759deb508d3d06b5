"""A first guess at the voltages that a file does not give, from which a power flow starts."""

import cmath
import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import count

from asse_cli.grid.formats.equipment import BranchRow, BusRow


def magnitudes(known: Mapping[BusRow, float], branches: Sequence[BranchRow]) -> dict[BusRow, float]:
    return _spread(known, branches, lambda vm, ratio: vm / abs(ratio))


def angles_deg(known: Mapping[BusRow, float], branches: Sequence[BranchRow]) -> dict[BusRow, float]:
    return _spread(known, branches, lambda angle, ratio: angle - math.degrees(cmath.phase(ratio)))


def _spread(
    known: Mapping[BusRow, float], branches: Sequence[BranchRow], across: Callable[[float, complex], float]
) -> dict[BusRow, float]:
    """Each other bus gets a neighbour's value, across the ratio between them, by the least impedance there is.

    A flat start would drive a huge flow through a phase shifter, or through a tap on a winding of low impedance.
    """
    neighbours = defaultdict[BusRow, list[tuple[float, BusRow, complex]]](list)
    for branch in branches:
        (start, end), ratio = branch.ends, branch.ratios[0] / branch.ratios[1]
        for near, far, its_ratio in ((start, end, ratio), (end, start, 1 / ratio)):
            if far not in known:
                neighbours[near].append((abs(branch.impedance), far, its_ratio))
    found, order = dict[BusRow, float](), count()
    waiting = [(-1.0, next(order), bus, value) for bus, value in known.items()]
    while waiting:
        _, _, bus, value = heapq.heappop(waiting)
        if bus not in found:
            found[bus] = value
            for impedance, other, ratio in neighbours[bus]:
                heapq.heappush(waiting, (impedance, next(order), other, across(value, ratio)))
    return found
