"""The margin to keep from each limit, so that the risk of violating any is as asked and costs least.

Each limit is tightened by a quantile of its own swing (Roald and Andersson, 2018). The risk is shared between the
limits in proportion to the price of each one's swing, which is the cheapest way where the swings have like tails. All
shares are then scaled together, until the samples' joint risk is the aim.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.problems.scenarios import Scenarios
from asse_cli.solvers.interface import Solver
from asse_cli.study.operation.exposure import INTACT, Monitor

PILOT, SECURITY_PILOT = 256, 32  # samples that tell which limits, and which contingencies, need watching
LEAST_WEIGHT = 0.003  # of a limit whose margin costs nothing, against the dearest
FEW = 4  # beyond the swing that so many samples exceed, the tail is taken to be exponential
LEAST_SHARE = 0.25  # of the aim: what is left to the other limits, where some use it all up whatever is done
USUAL = 0.05  # the swing that this share of the samples exceeds is a limit's usual one
LEAST_USUAL = 1e-4
LEAST_STRETCH = 3.0  # a margin may always be so many usual swings: 5σ of a normal one


@dataclass(frozen=True)
class Swings:
    """How far samples move towards each limit, from the worst that the inputs' mean gives."""

    headroom: Floats  # (limits,): how far they may. Infinite where there is no limit
    widest: Floats  # (limits,): in the pilot samples
    near: Ints  # the limits that may be reached
    values: Floats  # (samples, near)
    is_lost: Bools  # (samples,): violated in another way
    among: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the contingencies that were watched
    has_outages: bool = False  # of the samples' own

    @classmethod
    def of(cls, monitor: Monitor, solver: Solver, scenarios: Scenarios, headroom: Floats) -> Self:
        pilot = list(monitor.exposures(solver, scenarios[: SECURITY_PILOT if monitor.security else PILOT]))
        worst, causes = (np.vstack([getattr(each, name) for each in pilot]) for name in ("worst", "cause"))
        swings = np.where(np.isfinite(worst) & np.isfinite(headroom), worst, -np.inf) + np.nan_to_num(
            headroom, posinf=0
        )
        widest, least = swings.max(axis=0).clip(0), np.where(np.isfinite(swings), swings, np.inf).min(axis=0)
        near = np.flatnonzero(widest + (widest - least).clip(0) > headroom - monitor.resolution)
        lost = np.flatnonzero(np.vstack([each.is_lost[:, 1:] for each in pilot]).any(axis=0))
        among = np.setdiff1d(np.r_[causes[:, near].ravel(), lost], INTACT)
        values, is_lost = [], []
        for each in monitor.exposures(solver, scenarios, among):
            own = each.worst[:, near]
            values.append(np.fmax(own + headroom[near], 0.0).astype(np.float32))
            is_lost.append(each.is_lost.any(axis=1) | ((each.worst > 0).sum(axis=1) > (own > 0).sum(axis=1)))
        return cls(headroom, widest, near, np.vstack(values), np.concatenate(is_lost), among, scenarios.out is not None)

    @property
    def risk(self) -> float:
        return float(np.mean(self.is_lost | (self.values > self.headroom[self.near]).any(axis=1)))

    def weights(self, prices: Floats) -> Floats:
        """(limits,): each one's claim on the risk, up to 1."""
        claims = np.zeros(len(prices))
        claims[self.near] = prices[self.near] * self.values.std(axis=0)
        return (claims / (claims.max() or 1)).clip(LEAST_WEIGHT)

    def allocate(self, weights: Floats, is_held: Bools, is_missed: Bools, aim: float) -> Floats:
        """(limits,): the headroom that each needs.

        The next schedule is taken to stay at the margins that hold this one back, to miss again those that this one
        missed, and to leave the other limits as they are unless a margin is in the way.
        """
        near, count = self.near, len(self.values)
        headroom, largest = self.headroom[near], _largest(self.values, int(2 * aim * count) + 4 * FEW + 2)
        anyway = self.is_lost | (self.values > np.where(is_missed[near], headroom, np.inf)).any(axis=1)
        allowed = max(aim * count - anyway.sum(), LEAST_SHARE * aim * count)
        most = self._most_margins(~anyway, is_held[near], (1 - LEAST_SHARE) * allowed)
        least = np.minimum(np.minimum(largest[-1], headroom), most)
        values = self.values[~anyway & (self.values > least).any(axis=1)]
        low, high = -3.0, np.log(len(largest) / LEAST_WEIGHT)
        for _ in range(16):
            needed = _exceeded_by(np.exp(middle := (low + high) / 2) * weights[near], largest).clip(max=most)
            expected = np.where(is_held[near], needed, np.maximum(needed, headroom))
            low, high = (middle, high) if (values > expected).any(axis=1).sum() <= allowed else (low, middle)
        margins = self.widest.copy()
        margins[near] = _exceeded_by(np.exp(low) * weights[near], largest).clip(max=most)
        return margins

    def _most_margins(self, rows: Bools, is_held: Bools, allowed: float) -> Floats:
        """(near,). A rare outage swings a limit many times as far as usual, and a margin for that is dear, however
        little the first bit of it costs. So such swings are left uncovered, in up to `allowed` of these samples."""
        if not self.has_outages:
            return np.full(len(self.near), np.inf)
        usual = np.quantile(self.values, 1 - USUAL, axis=0).clip(LEAST_USUAL)
        is_beyond = self.values > np.where(is_held, 0, self.headroom[self.near])
        needed = np.where(is_beyond, self.values / usual, 0)[rows].max(axis=1, initial=0)
        return usual * max(LEAST_STRETCH, np.sort(needed)[::-1][int(allowed) :].max(initial=0))


def _largest(values: Floats, count: int) -> Floats:
    """So many of each column, in falling order."""
    count = min(count, len(values))
    return -np.sort(np.partition(-values.T, count - 1)[:, :count]).T.astype(np.float64)


def _exceeded_by(samples: Floats, largest: Floats) -> Floats:
    """For each column, the swing that so many samples are expected to exceed."""
    place, columns = (samples - 1).clip(FEW - 1, len(largest) - 1.001), np.arange(len(samples))
    before = place.astype(np.int64)
    between = largest[before, columns] + (place - before) * (largest[before + 1, columns] - largest[before, columns])
    scale = (largest[FEW - 1] - largest[4 * FEW - 1]) / np.log(4)
    return between + scale * np.log(FEW / samples).clip(0, np.log(10 * FEW))
