"""Proposals that make equipment fail more often, before any solve has shown which failures matter."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logit

from asse_cli.arrays import Bools, Floats
from asse_cli.study.study import Study
from asse_cli.study.tail.guides import LatentMap
from asse_cli.uncertainty.latent import Latent
from asse_cli.uncertainty.proposals import Mixture, OutageTilt, Tilt

LOSSES = 0.02  # of the demand
MOST_FAILING = 0.95  # a component's probability in a proposal, unless its own is more
# Kullback–Leibler divergences: a tilt reaches events whose probability is about a tenth of exp(−divergence).
BUSY, STRESSED, FURTHEST = 0.7, 3.0, 14.0
BISECTIONS = 40

Way: TypeAlias = tuple[Tilt, float]  # to an event, with its rough probability


class OutageTilts:
    def __init__(self, study: Study, space: LatentMap) -> None:
        outages, network, controls = study.inputs.outages, study.problem.network, study.problem.controls
        assert outages is not None
        self.own, (self._of_z, self._of_rows, net_mw) = outages.probabilities, space.towards_shortfall()
        self._spread = float(self._of_rows.std())
        self._scores, self._wide = self._of_rows / (self._spread or 1), space.scouts()
        pmax = np.nan_to_num(network.generators.pmax_mw, posinf=network.buses.pd_mw.sum()).clip(0)
        pmax *= network.generators.in_service
        if controls:  # inputs count as their net supply, of which an outage takes the mean
            capped = controls.capacity.sum(axis=1) != 0
            net_mw += float((typical := controls.capacity @ study.inputs.typical_mw).sum())
            pmax = np.where(capped, np.minimum(pmax, typical), pmax)
        self._lost_mw = outages.members[:, outages.elements.span("gen")] @ pmax
        self._reserve_mw = pmax.sum() - (1 + LOSSES) * network.buses.pd_mw[network.buses.in_service].sum() - net_mw
        self._is_generator = outages.members[:, outages.elements.span("gen")].sum(axis=1) > 0
        self.plain = self.failing(self.own)

    def failing(self, probabilities: Floats, tilt: Tilt | None = None) -> Tilt:
        """With these probabilities of failure. By default the other inputs are as they are."""
        drawn = np.clip(probabilities, self.own, np.maximum(self.own, MOST_FAILING))
        return replace(tilt or Tilt(0 * self._of_z, self._scores), outages=OutageTilt(self.own, drawn))

    def shortfall(self, most: float = FURTHEST) -> Tilt:
        """The exponential tilt in MW at which generation just fails to meet demand, on a grid with no other limit.

        This saddle-point tilt is the best one for such a sum (Siegmund, 1976). `most` bounds its divergence.
        """
        low, high = 0.0, 30 / max(self._lost_mw.max(initial=0), self._spread, np.linalg.norm(self._of_z), 1e-9)
        for _ in range(BISECTIONS):
            tilt = self._exponential(middle := (low + high) / 2)
            assert tilt.outages
            rows = np.exp(tilt.of_rows) / len(self._of_rows)
            missing_mw = tilt.outages.drawn @ self._lost_mw + tilt.shift @ self._of_z + rows @ self._of_rows
            divergence = tilt.outages.divergence + tilt.shift @ tilt.shift / 2 + rows @ tilt.of_rows
            low, high = (middle, high) if missing_mw < self._reserve_mw and divergence < most else (low, middle)
        return self._exponential(low)

    def scouts(self) -> Mixture:
        """Shortfalls of generation; one or two more components out, at busy times; and wider inputs."""
        busy, branches = self.shortfall(BUSY), ~self._is_generator
        shares = {self.plain: 1.0, self.shortfall(): 1.5, self.shortfall(STRESSED): 1.0}
        for among, more, share in ((branches, 1, 3.0), (branches, 2, 1.5), (self._is_generator, 2, 1.0)):
            if among.any():
                shares[self.failing(self._with_more(among, more), busy)] = share
        if branches.any() and self._is_generator.any():
            one_of_each = np.maximum(self._with_more(branches, 1), self._with_more(self._is_generator, 1))
            shares[self.failing(one_of_each, busy)] = 1.5
        if len(self._of_z) or len(self._of_rows) > 1:
            wide = zip(self._wide.tilts, self._wide.shares, strict=True)
            shares |= {self.failing(self.own, tilt): 2 * share for tilt, share in wide}
        return Mixture(list(shares), np.array([*shares.values()]) / sum(shares.values()))

    def likeliest(self, count: int, rng: np.random.Generator) -> Latent:
        """At busy times, the likeliest states with a branch out, alone or with one other component."""
        ranked = np.argsort(-self.own, kind="stable")
        branches = ranked[~self._is_generator[ranked]][:count]
        first, second = (each.ravel() for each in np.meshgrid(branches, ranked[:count]))
        first, second = np.r_[branches, first], np.r_[branches, second]
        first, second = np.unique(np.sort([first, second], axis=0), axis=1)
        kept = np.argsort(-self.own[first] * np.where(first == second, 1, self.own[second]), kind="stable")[:count]
        places = np.tile(np.arange(len(kept)), 2), np.r_[first[kept], second[kept]]
        failed = csr_array((np.ones(2 * len(kept), bool), places), (len(kept), len(self.own)))
        return replace(self.shortfall(BUSY).draw(len(kept), rng), failed=failed)

    def raised(self, tilt: Tilt) -> Bools:
        """The components that it makes fail more often."""
        assert tilt.outages
        return tilt.outages.drawn > self.own

    def kin(self, cut_sets: Iterable[Way]) -> list[Way]:
        """For each make-up of these, a tilt with as many generators and as many branches out, but any of them."""
        kinds, families = (self._is_generator, ~self._is_generator), defaultdict[tuple[int, ...], list[Way]](list)
        for way in cut_sets:
            if (down := self.raised(way[0])).sum() > 1:
                families[tuple(int((down & among).sum()) for among in kinds)].append(way)
        found = []
        for counts, ways in families.items():
            pairs = zip(kinds, counts, strict=True)
            drawn = np.max([self._with_more(among, more) for among, more in pairs if more], axis=0)
            likeliest, _ = max(ways, key=lambda way: way[1])
            found.append((self.failing(drawn, likeliest), sum(chance for _, chance in ways)))
        return found

    def _with_more(self, among: Bools, more: int) -> Floats:
        return self.own + among * min(0.5, more / among.sum())

    def _exponential(self, per_mw: float) -> Tilt:
        tilt = Tilt(per_mw * self._of_z, self._scores, per_mw * self._spread)
        return self.failing(expit(logit(self.own) + per_mw * self._lost_mw), tilt)
