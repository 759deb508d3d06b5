"""Look for the outages behind a rare event, and aim a proposal at them.

A shortfall of generation has one tilt. Each other way to the event is a minimal cut set: the fewest components of a hit
that still bring it about. The cross-entropy method then corrects the tilts and their shares.

Where cut sets of several components matter, there are usually more than were found. So part of the draws go to all sets
of the same make-up, such as a generator with a branch, and the interval then shows what those add.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.special import softmax

from asse_cli.arrays import Floats, Ints
from asse_cli.estimation.importance import effective_size
from asse_cli.outputs.events import CompoundEvent
from asse_cli.study.tail.aims import LEAST_EFFECTIVE, MOST_WAYS, NEGLIGIBLE, moved
from asse_cli.study.tail.guides import LatentMap
from asse_cli.study.tail.outage_tilts import MOST_FAILING, OutageTilts, Way
from asse_cli.study.tail.samples import TailSamples
from asse_cli.study.tail.search import MOST_ROUNDS, SCOUT_SHARE, search
from asse_cli.uncertainty.latent import Latent
from asse_cli.uncertainty.proposals import Mixture, Tilt, likelihood_ratios, shift_for_mean

SCOUTS_A_COMPONENT, MOST_SCOUTS = 12, 6  # in the first round; and at most this many rounds' worth
ILL_SERVED = 40.0  # times the weight that a perfect proposal would give a hit. A good one gives up to 10
HITS_REDUCED = 40  # to cut sets, in a round
SIGNIFICANT = 4.0  # a squared number of standard errors, below which a probability of failure is not moved
TOWARDS_HIT = 0.8  # of the way from typical inputs to those of the one hit that a new tilt rests on
NOTABLE, EVEN_SHARE = 0.05, 0.15  # of the event's probability; of the draws
NOTABLE_ERROR = 0.1  # of the variance: what ill-served hits must add for another proposal to be made
KIN_FACTOR, MOST_KIN = 3.0, 0.5  # the kin's share of the draws: over the known sets' of the event; and at most


@dataclass
class OutageAim:
    event: CompoundEvent
    tilts: list[Tilt]
    shares: Floats  # of the event's probability
    cut_sets: dict[bytes, Way] = field(default_factory=dict)  # all that were found, by their components
    kin: Sequence[Way] = ()  # for sets like those, each with the known ones' share of the event's probability

    def proposal(self, even_share: float = EVEN_SHARE) -> Mixture:
        own, wanted = self.mixture(even_share), KIN_FACTOR * np.array([share for _, share in self.kin])
        of_kin = wanted * MOST_KIN / max(MOST_KIN, wanted.sum())
        return Mixture([*own.tilts, *(tilt for tilt, _ in self.kin)], np.r_[(1 - of_kin.sum()) * own.shares, of_kin])

    def mixture(self, even_share: float = EVEN_SHARE) -> Mixture:
        shares = (1 - even_share) * self.shares / (self.shares.sum() or 1) + even_share / len(self.tilts)
        return Mixture(self.tilts.copy(), shares / shares.sum())

    def ill_served(self, hits: Latent, probability: float) -> Ints:
        return np.flatnonzero(-self.proposal().log_ratio(hits) > np.log(ILL_SERVED * probability))

    def add(self, ways: Sequence[Way], probability: float, of_outages: OutageTilts) -> None:
        """Each with its rough probability. The least of too many are left to their kin."""
        self.cut_sets |= {of_outages.raised(way[0]).tobytes(): way for way in ways}
        self.kin = [(tilt, chance / probability) for tilt, chance in of_outages.kin(self.cut_sets.values())]
        tilts = [*self.tilts, *(tilt for tilt, _ in ways)]
        shares = np.r_[self.shares, [min(1.0, chance / probability) for _, chance in ways]]
        kept = np.sort(np.argsort(-shares, kind="stable")[:MOST_WAYS])
        kept = kept[(shares[kept] > NEGLIGIBLE) | (shares[kept] == shares.max())]
        self.tilts, self.shares = [tilts[k] for k in kept], shares[kept]


class OutageSearch:
    def __init__(self, tail: TailSamples, space: LatentMap, tilts: OutageTilts) -> None:
        self._tail, self._space, self._tilts = tail, space, tilts
        self._aims: dict[str, OutageAim] = {}
        self._limit = 0  # of the tail's solves

    def __call__(self, events: Sequence[CompoundEvent], size: int, most_solves: int) -> list[Mixture]:
        """A proposal for each event that was found."""
        tail, scouts, self._limit = self._tail, self._tilts.scouts(), len(self._tail) + most_solves
        aims = [self._aims.setdefault(event.name, self._first_aim(event, size)) for event in events]
        first = min(max(size, SCOUTS_A_COMPONENT * len(self._tilts.own)), MOST_SCOUTS * size, max(1, self._left // 2))
        plan, history, parts = [(scouts, first)], list[tuple[Mixture, int]](), list[Latent]()
        hits = {aim.event.name: np.zeros(0, bool) for aim in aims}
        for turn in range(MOST_ROUNDS):
            rng = tail.next_stream()
            batch = tail.search(Latent.joined([mixture.draw(count, rng) for mixture, count in plan]))
            history, parts, sought = history + plan, [*parts, batch.latent], []
            points = Latent.joined(parts)
            weights = likelihood_ratios(history, points) / len(points)
            for aim in aims:
                own = hits[aim.event.name] = np.r_[hits[aim.event.name], tail.hits_at(batch, aim.event) == 1]
                if own.any() and (self._adapt(aim, points[own], weights[own]) or not turn):
                    sought.append(aim)
            plan = [(scouts, int(SCOUT_SHARE * size)), *((aim.proposal(even_share=0.5), size) for aim in sought)]
            if not sought or sum(count for _, count in plan) > self._left:
                break
        found = [(aim, float(weights @ own)) for aim in aims if (own := hits[aim.event.name]).any()]
        self._enumerate([each for each in found if each[0].event.clauses], min(size, self._left // 2))
        return [aim.proposal() for aim, _ in found]

    def mend(self, event: CompoundEvent, most_solves: int) -> tuple[Mixture, float] | None:
        """A proposal for the pooled hits that add much to the error, and their share of the event. None if none do."""
        tail, self._limit = self._tail, len(self._tail) + most_solves
        if not (is_hit := tail.hits(event) == 1).any() or event.name not in self._aims:
            return None
        aim, hits, weights = self._aims[event.name], tail.latent()[is_hit], tail.weighting.weights[is_hit] / len(is_hit)
        strays, probability = aim.ill_served(hits, weights.sum()), float(weights.sum())
        if weights[strays] @ weights[strays] < NOTABLE_ERROR * (weights @ weights):
            return None
        if not (ways := self._ways(event, hits[strays], weights[strays])):
            return None
        aim.add(ways, probability, self._tilts)
        tilts, chances = zip(*ways, strict=True)
        kin = [(tilt, chance / sum(chances)) for tilt, chance in self._tilts.kin(ways)]
        added = OutageAim(event, list(tilts), np.array(chances), kin=kin)
        return added.proposal(), min(1.0, (1 + KIN_FACTOR * bool(kin)) * sum(chances) / probability)

    @property
    def _left(self) -> int:
        return self._limit - len(self._tail)

    def _enumerate(self, aims: Sequence[tuple[OutageAim, float]], count: int) -> None:
        """Try the likeliest outages in turn, since scouts may miss a few cut sets among many harmless pairs."""
        if not aims or count < 1 or not len(states := self._tilts.likeliest(count, self._tail.next_stream())):
            return
        for aim, probability in aims:
            hits = states[self._happens(aim.event, states)]
            if len(hits) and len(strays := aim.ill_served(hits, probability)):
                aim.add(self._ways(aim.event, hits[strays], np.ones(len(strays))), probability, self._tilts)

    def _first_aim(self, event: CompoundEvent, size: int) -> OutageAim:
        """A shortfall, and the ways in which the other inputs bring the event about on the intact grid."""
        tilts, inputs = [self._tilts.shortfall()], self._tail.study.inputs
        if inputs.names and event.clauses and event.name not in self._aims:
            for mixture in search(self._tail, self._space, [event], size // 2, self._left // 4):
                tilts += [self._tilts.failing(self._tilts.own, tilt) for tilt in mixture.tilts]
        return OutageAim(event, tilts, np.full(len(tilts), 1 / len(tilts)))

    def _adapt(self, aim: OutageAim, hits: Latent, weights: Floats) -> bool:
        """Says whether the proposal needs another round."""
        probability = float(weights.sum())
        strays = aim.ill_served(hits, probability)
        ways = self._ways(aim.event, hits[strays], weights[strays])
        aim.add(ways, probability, self._tilts)
        mixture = aim.mixture()
        densities = np.log(mixture.shares)[:, None] + [tilt.log_ratio(hits) for tilt in mixture.tilts]
        own_weights = softmax(densities, axis=0) * weights
        is_known = np.array([effective_size(own) >= LEAST_EFFECTIVE for own in own_weights])
        aim.tilts = [self._moved(tilt, hits, own) for tilt, own in zip(aim.tilts, own_weights, strict=True)]
        found = own_weights.sum(axis=1) / probability
        is_new = np.isin(np.arange(len(found)), [k for k, tilt in enumerate(mixture.tilts) if tilt in dict(ways)])
        aim.shares = np.where(is_new, np.maximum(aim.shares, found), found)
        return bool(aim.shares[is_new | ~is_known].sum() > NOTABLE)

    def _moved(self, tilt: Tilt, hits: Latent, weights: Floats) -> Tilt:
        """To the hits' own rates of failure, by the non-negative garrote (Breiman, 1995), since most move by chance."""
        if (count := effective_size(weights)) < LEAST_EFFECTIVE:
            return tilt
        assert tilt.outages
        assert hits.failed is not None
        drawn = tilt.outages.drawn
        step = weights @ hits.failed / weights.sum() - drawn
        noise = SIGNIFICANT * np.maximum(drawn * (1 - drawn), 1 / count) / count
        return self._tilts.failing(drawn + step * (1 - noise / np.maximum(step**2, noise)), moved(tilt, hits, weights))

    def _ways(self, event: CompoundEvent, hits: Latent, weights: Floats) -> list[Way]:
        """A tilt for each cut set among the heaviest of these hits, with a rough probability."""
        assert hits.failed is not None
        order = np.argsort(-weights, kind="stable")[:HITS_REDUCED]
        hits = hits[order[np.cumsum(np.diff(hits.failed.indptr)[order] + 1) <= self._left]]
        if not len(hits):
            return []
        hits, plain, own = self._reduced(event, hits), self._tilts.plain, self._tilts.own
        assert hits.failed is not None
        ways: dict[bytes, Way] = {}
        for z, row, down in zip(hits.z, hits.rows, hits.failed.toarray(), strict=True):
            row_shift = shift_for_mean(plain.row_scores, TOWARDS_HIT * plain.row_scores[row])
            tilt = replace(plain, shift=TOWARDS_HIT * z, row_shift=row_shift)
            chance = float(own[down].prod() * np.exp(-tilt.shift @ tilt.shift / 2 - tilt.of_rows[row].clip(0)))
            if chance > ways.get(down.tobytes(), (plain, 0.0))[1]:
                ways[down.tobytes()] = self._tilts.failing(MOST_FAILING * down, tilt), chance
        return list(ways.values())

    def _reduced(self, event: CompoundEvent, hits: Latent) -> Latent:
        """Try each hit at typical inputs. Then put its components back, the rarest first, while it stays a hit."""
        assert hits.failed is not None
        z, rows, down, own = hits.z.copy(), hits.rows.copy(), hits.failed.toarray(), self._tilts.own
        typical = Latent(0 * z, np.full(len(z), abs(self._tilts.plain.row_scores).argmin()), hits.failed)
        if self._tail.study.inputs.names:
            anyway = self._happens(event, typical)
            z[anyway], rows[anyway] = typical.z[anyway], typical.rows[anyway]
        untried = down & (own < 1)
        while len(left := np.flatnonzero(untried.any(axis=1))):
            rarest, fewer = np.where(untried[left], own, np.inf).argmin(axis=1), down[left]
            untried[left, rarest] = fewer[np.arange(len(left)), rarest] = False
            still = self._happens(event, Latent(z[left], rows[left], csr_array(fewer)))
            down[left[still]] = fewer[still]
        return Latent(z, rows, csr_array(down))

    def _happens(self, event: CompoundEvent, points: Latent) -> np.ndarray:
        return self._tail.hits_at(self._tail.search(points), event) == 1
